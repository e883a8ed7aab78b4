// Comforts for the reader. The page can be read without them.
(function () {
  "use strict";

  // A link may point into a part that is folded away, which may itself lie in another.
  function unfold(hash) {
    const target = document.getElementById(decodeURIComponent(hash.slice(1)));
    let fold;
    while ((fold = target?.closest("details:not([open])"))) {
      fold.open = true;
      target.scrollIntoView();
    }
  }

  // Following a link for a second time changes no address, so the click itself must open the fold.
  function unfoldOnClick(event) {
    const link = event.target.closest('a[href^="#"]');
    if (link) unfold(link.hash);
  }

  // Paper cannot be unfolded.
  function unfoldForPrint() {
    const folds = [...document.querySelectorAll("details.further:not([open])")];
    for (const fold of folds) fold.open = true;
    addEventListener("afterprint", () => folds.forEach((fold) => (fold.open = false)), { once: true });
  }

  // The guide stands open beside the text where there is room, and else is a bar that opens on demand.
  function placeGuide() {
    const guide = document.querySelector(".guide details");
    const isWide = matchMedia("(min-width: 1100px)");
    const settle = () => (guide.open = isWide.matches);
    isWide.addEventListener("change", settle);
    guide.querySelector("div").addEventListener("click", settle);
    guide.parentElement.classList.add("follows");
    settle();
  }

  // The place is the last heading above the top quarter of the window. One that the filter hides is nowhere.
  function markPlace() {
    const links = [...document.querySelectorAll(".contents a")];
    const headingOf = (link) => document.getElementById(link.getAttribute("href").slice(1));
    const shown = links.filter((link) => !headingOf(link).closest("[hidden]"));
    const topOf = (link) => headingOf(link).getBoundingClientRect().top;
    const isAtEnd = scrollY > 0 && scrollY + innerHeight >= document.documentElement.scrollHeight - 1;
    const here = isAtEnd ? shown.at(-1) : shown.findLast((link) => topOf(link) < innerHeight / 4);
    for (const link of links) {
      if (link === here) link.setAttribute("aria-current", "location");
      else link.removeAttribute("aria-current");
    }
    document.getElementById("place").textContent = here ? `: ${here.textContent}` : "";
  }

  function offerEnlarging(image) {
    const dialog = document.querySelector("body > dialog");
    const button = Object.assign(document.createElement("button"), { className: "enlarge", textContent: "Enlarge" });
    function enlarge() {
      const large = image.cloneNode();
      large.style.width = `${Math.max(image.naturalWidth / 1.5, Math.min(image.naturalWidth, innerWidth - 40))}px`;
      dialog.querySelector("div").replaceChildren(large);
      dialog.showModal();
    }
    image.addEventListener("click", enlarge);
    button.addEventListener("click", enlarge);
    image.parentElement.querySelector("figcaption")?.append(" ", button);
  }

  // What is wider than its box can be reached with the keyboard, and a table says that there is more.
  function noteOverflow(entries) {
    for (const { target: box } of entries) {
      const overflows = box.scrollWidth > box.clientWidth + 1;
      box.classList.toggle("overflows", overflows);
      if (overflows) box.tabIndex = 0;
      else box.removeAttribute("tabindex");
    }
  }

  function toggleCode({ target: button }) {
    const open = button.value !== "open";
    button.value = open ? "open" : "";
    button.textContent = open ? "Hide all code" : "Show all code";
    for (const fold of document.querySelectorAll("details.code")) fold.open = open;
  }

  placeGuide();
  unfold(location.hash);
  markPlace();
  addEventListener("hashchange", () => unfold(location.hash));
  addEventListener("click", unfoldOnClick);
  addEventListener("beforeprint", unfoldForPrint);
  addEventListener("scroll", markPlace, { passive: true });
  addEventListener("input", markPlace);
  document.querySelectorAll("main figure > img:not(.explorer img)").forEach(offerEnlarging);
  document.getElementById("all-code")?.addEventListener("click", toggleCode);
  const sizes = new ResizeObserver((entries) => requestAnimationFrame(() => noteOverflow(entries)));
  document.querySelectorAll(".scroll, pre").forEach((box) => sizes.observe(box));
})();
