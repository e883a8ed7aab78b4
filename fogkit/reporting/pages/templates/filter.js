// Show only the claims of the chosen paper and verdict that hold every one of the words.
(function (form) {
  "use strict";
  if (!form) return;
  const rows = [...document.querySelectorAll("tr[data-verdict]")];
  const folds = document.querySelectorAll("details.claims");
  const search = searchIn(rows.map(textOf));

  // The count of readings and the number of a note are left out, as they would pass for a "1" or a "4" in the claim.
  function textOf(row) {
    const pieces = [row.closest("[data-paper]").querySelector("h3").textContent, row.id];
    for (const cell of [...row.cells].slice(0, -1)) {
      for (const piece of cell.childNodes) pieces.push(piece.textContent.replace(/; note \d+$/, ""));
    }
    return pieces.join(" ; ");
  }

  function isChosen(row) {
    if (form.paper.value && form.paper.value !== row.closest("[data-paper]").dataset.paper) return false;
    return !form.verdict.value || form.verdict.value === row.dataset.verdict;
  }

  function filter() {
    const isFiltered = Boolean(form.paper.value || form.verdict.value || form.words.value.trim());
    const found = search(form.words.value);
    rows.forEach((row, place) => (row.hidden = !isChosen(row) || !found.includes(place)));
    for (const group of document.querySelectorAll("[data-paper], [data-paper] > div")) {
      group.hidden = !group.querySelector("tr[data-verdict]:not([hidden])");
    }
    if (isFiltered !== form.classList.contains("in-use")) {
      for (const fold of folds) fold.open = isFiltered;
    }
    form.classList.toggle("in-use", isFiltered);
    const shown = rows.filter((row) => !row.hidden).length;
    form.found.value = isFiltered ? `${shown} of ${rows.length} claims` : "";
  }

  // A link to something that the filter hides clears the filter.
  function reveal(hash) {
    const target = document.getElementById(decodeURIComponent(hash.slice(1)));
    if (!target?.closest("[data-paper][hidden], [data-paper] [hidden]")) return;
    form.reset();
    filter();
    for (const fold of folds) fold.open = fold.contains(target);
    target.scrollIntoView();
  }

  // Before a link leads away from a claim, the address gets that claim, so that Back returns to it even in a fold.
  function followLink(event) {
    const link = event.target.closest("a[href]");
    const row = link?.closest("tr[data-verdict]");
    if (row) history.replaceState(null, "", `#${row.id}`);
    else if (link?.getAttribute("href").startsWith("#")) reveal(link.hash);
  }

  // After Back, the browser fills in the form again, but sends no "input".
  function filterAgain() {
    filter();
    const row = rows.find((each) => `#${each.id}` === decodeURIComponent(location.hash));
    if (row && form.classList.contains("in-use")) row.scrollIntoView({ block: "center" });
  }

  form.addEventListener("input", filter);
  form.addEventListener("submit", (event) => event.preventDefault());
  addEventListener("pageshow", () => setTimeout(filterAgain));
  addEventListener("click", followLink);
  addEventListener("hashchange", () => reveal(location.hash));
  form.hidden = false;
})(document.querySelector("form.filter"));
