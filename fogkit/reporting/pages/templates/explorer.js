(function (root) {
  "use strict";
  const FROZEN = 1, SCORED = 2, CALLED = 4, NO_SIGNAL = -32768; // as in explorer.py
  const RED = "#D55E00", BLUE = "#0072B2", LEFT = 62, RIGHT = 8, HEIGHT = 300;
  const settings = JSON.parse(root.dataset.settings);
  const canvas = root.querySelector("canvas"), slider = root.querySelector("input"), pen = canvas.getContext("2d");

  function decode(name, Kind) {
    const text = atob(root.dataset[name].split(",")[1]), bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    return new Kind(bytes.buffer);
  }
  const signal = decode("signal", Int16Array), scores = decode("scores", Uint8Array);
  const levels = decode("levels", Uint8Array), flags = decode("flags", Uint8Array);
  const times = Float64Array.from(decode("times", Uint32Array), (hundredths) => hundredths / 100);
  const alarm = new Uint8Array(times.length);
  let from = 0, span = settings.length, alarms = [];

  function show(name, text) {
    const field = root.querySelector(`output[name=${name}]`);
    if (field) field.textContent = text;
  }
  const whole = (n) => n.toLocaleString("en");
  const percent = (part, all) => (all ? `${((100 * part) / all).toFixed(1)} %` : "–");

  // Decide anew at the slider's threshold, and count.
  function decide() {
    const stop = Number(slider.value), counts = { tp: 0, fn: 0, tn: 0, fp: 0 };
    let called = 0;
    alarms = [];
    for (let i = 0; i < times.length; i++) {
      alarm[i] = stop === settings.own ? (flags[i] & CALLED) > 0 : levels[i] > stop;
      if (flags[i] & SCORED) {
        if (flags[i] & FROZEN) alarm[i] ? counts.tp++ : counts.fn++;
        else alarm[i] ? counts.fp++ : counts.tn++;
      }
      if (!alarm[i]) continue;
      called++;
      if (alarm[i - 1] && times[i] - times[i - 1] < 1.5 * settings.hop + 0.01) alarms.at(-1)[1] = times[i] + settings.hop;
      else alarms.push([times[i], times[i] + settings.hop]);
    }
    for (const button of root.querySelectorAll("[data-kind=alarms]")) button.disabled = !alarms.length;
    show("place", "");
    const threshold = stop === settings.own ? Number(settings.stops[stop].toPrecision(4)) : settings.stops[stop];
    show("threshold", threshold);
    slider.setAttribute("aria-valuetext", threshold);
    for (const name in counts) show(name, whole(counts[name]));
    show("sensitivity", percent(counts.tp, counts.tp + counts.fn));
    show("specificity", percent(counts.tn, counts.tn + counts.fp));
    show("called", `${whole(called)} of ${whole(times.length)} (${percent(called, times.length)})`);
    draw();
  }

  const plotWidth = () => canvas.clientWidth - LEFT - RIGHT;
  const xOf = (time) => LEFT + ((time - from) / span) * plotWidth();

  // A line through the lowest and the highest value in each column of pixels, broken where points lie `gap` apart.
  function trace(first, last, timeOf, lowOf, highOf, yOf, gap, colour) {
    let column = null, x = 0, low = 0, high = 0, before = -Infinity;
    const flush = () => column !== null && (pen.lineTo(x, yOf(low)), pen.lineTo(x, yOf(high)));
    const scale = plotWidth() / span;
    pen.beginPath();
    for (let i = first; i < last; i++) {
      if (lowOf(i) === NO_SIGNAL) continue;
      const time = timeOf(i), here = LEFT + (time - from) * scale, broken = time - before > gap;
      before = time;
      if (Math.floor(here) === column && !broken) {
        low = Math.min(low, lowOf(i));
        high = Math.max(high, highOf(i));
        continue;
      }
      flush();
      [column, x, low, high] = [Math.floor(here), here, lowOf(i), highOf(i)];
      if (broken) pen.moveTo(x, yOf(low));
    }
    flush();
    pen.strokeStyle = colour;
    pen.stroke();
  }

  function bars(intervals, top, height, colour) {
    pen.fillStyle = colour;
    let filled = -Infinity;
    for (const [start, end] of intervals) {
      if (end < from || start > from + span) continue;
      const left = Math.max(xOf(start), filled), right = Math.max(xOf(end), xOf(start) + 1);
      if (right > left + 0.3) pen.fillRect(left, top, (filled = right) - left, height);
    }
  }

  function windowAt(time) {
    let low = 0, high = times.length;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (times[middle] < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  function write(text, x, y, align) {
    pen.fillStyle = "#222";
    pen.textAlign = align;
    pen.fillText(text, x, y);
  }

  function timeAxis() {
    const [unit, seconds] = span > 4 * 3600 ? ["h", 3600] : ["s", 1];
    const start = (settings.start + from) / seconds, roughly = (span / seconds / plotWidth()) * 70;
    const power = 10 ** Math.floor(Math.log10(roughly)), step = power * [1, 2, 5, 10].find((n) => n * power >= roughly);
    for (let tick = Math.ceil(start / step) * step; tick <= start + span / seconds; tick += step) {
      const x = xOf(tick * seconds - settings.start);
      pen.fillRect(x, 260, 1, 4);
      if (x < LEFT + plotWidth() - 10) write(Number(tick.toFixed(3)), x, 273, "center");
    }
    write(`Time (${unit})`, LEFT + plotWidth() / 2, 291, "center");
  }

  function draw() {
    show("view", `${(settings.start + from).toFixed(1)} to ${(settings.start + from + span).toFixed(1)} s`);
    if (plotWidth() <= 0) return;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = HEIGHT * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    pen.textBaseline = "middle";

    const first = Math.max(Math.floor(from / settings.bin) - 1, 0);
    const last = Math.min(Math.ceil((from + span) / settings.bin) + 1, signal.length / 2);
    let low = Infinity, high = -Infinity;
    for (let i = first; i < last; i++) {
      if (signal[2 * i] !== NO_SIGNAL) (low = Math.min(low, signal[2 * i])), (high = Math.max(high, signal[2 * i + 1]));
    }
    [low, high] = low > high ? [0, 1000] : [500 * Math.floor(low / 500), 500 * Math.floor(high / 500) + 500];
    const lowest = settings.stops[0], highest = settings.stops.at(-1);
    const signalY = (mg) => 105 - (97 * (mg - low)) / (high - low), scoreY = (level) => 215 - (92 * level) / 255;
    const topLabel = settings.clippedAbove ? `≥ ${highest}` : highest;
    const bottomLabel = settings.clippedBelow ? `≤ ${lowest}` : lowest;
    const labels = [[8, `${high / 1000} g`], [56, "Signal"], [105, `${low / 1000} g`], [123, topLabel], [169, "Score"], [215, bottomLabel], [251, "Alarms"]];
    if (settings.labelled) labels.push([233, "Labelled"]);
    for (const [y, text] of labels) write(text, LEFT - 6, y, "right");
    timeAxis();

    pen.beginPath();
    pen.rect(LEFT, 0, plotWidth(), 260);
    pen.clip();
    bars(settings.episodes, 8, 207, `${RED}26`);
    bars(settings.episodes, 227, 12, RED);
    bars(alarms, 245, 12, BLUE);
    trace(first, last, (i) => i * settings.bin, (i) => signal[2 * i], (i) => signal[2 * i + 1], signalY, 2.5 * settings.bin, "#555");
    const windows = [Math.max(windowAt(from) - 1, 0), Math.min(windowAt(from + span) + 1, times.length)];
    trace(...windows, (i) => times[i], (i) => scores[i], (i) => scores[i], scoreY, 1.5 * settings.hop + 0.01, BLUE);
    pen.fillStyle = "#222";
    const thresholdY = scoreY((255 * (settings.stops[slider.value] - lowest)) / (highest - lowest));
    for (let x = LEFT; x < LEFT + plotWidth(); x += 9) pen.fillRect(x, thresholdY, 5, 1);
  }

  function view(start, length) {
    span = Math.min(Math.max(length, 2), settings.length);
    from = Math.min(Math.max(start, 0), settings.length - span);
    show("place", "");
    draw();
  }
  // `anchor` is the share of the view that stays in place.
  function zoom(factor, anchor = 0.5) {
    const length = Math.min(Math.max(span * factor, 2), settings.length);
    view(from + anchor * (span - length), length);
  }

  // The keys step through the `kind` whose button was pressed last. `visited` is the last start shown, while in view.
  let kind = settings.episodes.length ? "freezes" : "alarms";
  let visited = null;
  function goToEpisode(direction) {
    const episodes = kind === "freezes" ? settings.episodes : alarms;
    const inView = visited !== null && visited >= from && visited <= from + span;
    const here = inView ? visited : direction > 0 ? from - 1e-3 : from + span;
    const found = direction > 0
      ? episodes.find(([start]) => start > here) ?? episodes[0]
      : episodes.findLast(([start]) => start < here) ?? episodes.at(-1);
    if (!found) return;
    const length = Math.max(30, 2 * (found[1] - found[0]));
    visited = found[0];
    view((found[0] + found[1] - length) / 2, length);
    const name = kind === "freezes" ? "labelled freeze" : "alarm";
    show("place", `${name} ${whole(episodes.indexOf(found) + 1)} of ${whole(episodes.length)},`);
  }

  function resetThreshold() {
    slider.value = settings.own;
    decide();
  }

  const actions = {
    ArrowLeft: () => view(from - span / 4, span),
    ArrowRight: () => view(from + span / 4, span),
    "+": () => zoom(0.5),
    "=": () => zoom(0.5),
    "-": () => zoom(2),
    Home: () => ((visited = null), view(0, settings.length)),
    n: () => goToEpisode(1),
    p: () => goToEpisode(-1),
    r: resetThreshold,
  };
  for (const button of root.querySelectorAll("button[data-key]")) {
    button.addEventListener("click", () => {
      kind = button.dataset.kind ?? kind;
      actions[button.dataset.key]();
      button.focus({ preventScroll: true }); // Safari and JupyterLab would put the focus elsewhere, and the keys with it
    });
  }
  root.querySelector(".live").addEventListener("keydown", (event) => {
    if (event.target === slider && /^(Arrow|Home)/.test(event.key)) return; // these move the slider
    const action = actions[event.key] ?? actions[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    event.stopPropagation();
    action();
  });

  const shareAt = (x) => (x - canvas.getBoundingClientRect().left - LEFT) / plotWidth();
  const fingers = new Map();
  canvas.addEventListener("pointerdown", (event) => {
    fingers.set(event.pointerId, event.clientX);
    canvas.setPointerCapture(event.pointerId);
    canvas.focus({ preventScroll: true });
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!fingers.has(event.pointerId)) return;
    const before = fingers.get(event.pointerId), other = [...fingers].find(([id]) => id !== event.pointerId)?.[1];
    fingers.set(event.pointerId, event.clientX);
    if (other === undefined) view(from + ((before - event.clientX) / plotWidth()) * span, span);
    else zoom(Math.max(Math.abs(before - other), 20) / Math.max(Math.abs(event.clientX - other), 20), shareAt(other));
  });
  for (const name of ["pointerup", "pointercancel"]) canvas.addEventListener(name, (event) => fingers.delete(event.pointerId));
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return; // a plain scroll belongs to the page
    event.preventDefault();
    zoom(Math.exp(Math.max(-0.5, Math.min(0.5, event.deltaY / 200))), shareAt(event.clientX));
  }, { passive: false });

  slider.addEventListener("input", decide);
  // JupyterLab would take the focus to the cell, and the arrow keys with it.
  slider.addEventListener("click", () => slider.focus({ preventScroll: true }));
  root.addEventListener("keydown", (event) => /^(Arrow|Page|Home|End| )/.test(event.key) && event.stopPropagation());
  root.classList.add("ready");
  decide();
  new ResizeObserver(draw).observe(canvas);
})(document.currentScript.parentElement);
