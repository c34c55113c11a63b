// One of many curves at a time, drawn from the numbers that `describe_curves` packed.

/** The plot within its picture, as shares: left, top, width, height. */
const CURVE_FRAME = [0.1, 0.04, 0.87, 0.82];
/** Every plot spans this much, so that a flat curve looks flat. */
const MIN_CURVE_LIMITS = [0.5, 5];

/** The curve, its lower bound and its upper bound; NaN where there is no value. */
function unpacked(text, { frequency_hz, steps_per_e, missing }) {
  const bytes = new DataView(Uint8Array.from(atob(text), letter => letter.charCodeAt(0)).buffer);
  return [0, 1, 2].map(row =>
    frequency_hz
      .map((_, i) => bytes.getInt16(2 * (row * frequency_hz.length + i), true))
      .map(steps => (steps === missing ? NaN : Math.exp(steps / steps_per_e))),
  );
}

function ticksOf({ limits: [first, last] }) {
  const ticks = [];
  for (let power = Math.floor(Math.log10(first)); power <= Math.log10(last); power++) {
    for (const step of last > 1000 * first ? [1] : [1, 2, 5]) ticks.push(short(step * 10 ** power));
  }
  return ticks.filter(tick => tick >= first && tick <= last);
}

function drawCurve(stage, curve, packed) {
  const [value, low, high] = unpacked(curve.values, packed);
  const known = value.flatMap((each, i) => (each > 0 ? [i] : []));
  stage.replaceChildren();
  if (known.length < 2) return null;
  const frequency = known.map(i => packed.frequency_hz[i]);
  const values = known.map(i => value[i]);
  const x = { limits: [frequency[0], frequency.at(-1)], log: true, unit: "Hz" };
  const limits = [Math.min(MIN_CURVE_LIMITS[0], Math.min(...values) / 1.5), Math.max(MIN_CURVE_LIMITS[1], Math.max(...values) * 1.8)];
  const y = { limits, log: true, unit: "" };
  const [left, top, width, height] = CURVE_FRAME.map(percent);
  const frame = add(stage, "div", { className: "frame" }, { left, top, width, height });
  const line = row => known.map(i => `${shareOf(x, packed.frequency_hz[i])},${1 - shareOf(y, row[i] || value[i])}`);
  const across = shares => shares.map(share => `M${share},0V1`).join("");
  const grid = across(ticksOf(x).map(tick => shareOf(x, tick))) + ticksOf(y).map(tick => `M0,${1 - shareOf(y, tick)}H1`).join("");
  // Nothing but numbers goes into this markup.
  frame.innerHTML = `<svg viewBox="0 0 1 1" preserveAspectRatio="none"><path class="grid" d="${grid}"/>
    <polygon points="${[...line(low), ...line(high).reverse()].join(" ")}"/><polyline points="${line(value).join(" ")}"/>
    <path class="peaks" d="${across(curve.peaks_hz.map(peak => shareOf(x, peak)))}"/></svg>`;
  for (const tick of ticksOf(x)) add(frame, "span", { className: "x", textContent: tick }, { left: percent(shareOf(x, tick)) });
  for (const tick of ticksOf(y)) add(frame, "span", { className: "y", textContent: tick }, { bottom: percent(shareOf(y, tick)) });
  add(frame, "span", { className: "x title", textContent: "Frequency (Hz)" });
  const notes = known.map(i => (low[i] > 0 ? `${short(low[i])} to ${short(high[i])}` : ""));
  const points = [{ label: curve.name, x: frequency, y: values, notes }];
  return attach(stage, { name: curve.name, frame: CURVE_FRAME, x, y, points, actions: packed.actions });
}

for (const figure of document.querySelectorAll("figure.curves")) {
  const packed = JSON.parse(figure.querySelector("script").textContent);
  const chooser = add(figure, "p", { className: "buttons chooser" });
  const note = add(figure, "p", { className: "note-on-curve" });
  const stage = add(figure, "div", { className: "stage" });
  const bar = add(figure, "p", { className: "buttons" });
  figure.prepend(chooser, note, stage, bar);
  const show = index => {
    const curve = packed.curves.at(index % packed.curves.length);
    names.selectedIndex = packed.curves.indexOf(curve);
    note.textContent = `${curve.name}: ${curve.note}`;
    bar.replaceChildren();
    const plot = drawCurve(stage, curve, packed);
    if (plot?.actions.length) addReviewButton(bar, plot);
    selection = null;
    refresh();
  };
  add(chooser, "button", { type: "button", textContent: "Previous", onclick: () => show(names.selectedIndex - 1) });
  const names = add(chooser, "select", { ariaLabel: "Curve", onchange: () => show(names.selectedIndex) });
  add(chooser, "button", { type: "button", textContent: "Next", onclick: () => show(names.selectedIndex + 1) });
  names.append(...packed.curves.map(curve => new Option(curve.name)));
  document.addEventListener("click", event => {
    const name = event.target.closest("[data-curve]")?.dataset.curve;
    const index = packed.curves.findIndex(curve => curve.name === name);
    if (index < 0) return;
    event.preventDefault();
    show(index);
    figure.scrollIntoView({ block: "nearest" });
  });
  show(0);
}
