// Values on hover, and the drag over a plot. _review.py describes the plots.

/** A point answers to the pointer within this distance. */
const REACH_PX = 20;
/** A shorter drag is a click. */
const MIN_DRAG_PX = 5;
/** What an enlarged plot keeps about it for its labels, as shares of the figure's width: left, top, right, bottom. */
const LABEL_ROOM = [0.085, 0.03, 0.012, 0.06];
const EDGES = ["x_min", "x_max", "y_min", "y_max"];

const form = document.getElementById("review");
const present = JSON.parse(document.getElementById("settings").textContent);
const decisions = [];
let plots = [];
let selection = null;

/** A new element at the end of its parent. Text stays text. */
function add(parent, tag, properties = {}, style = {}) {
  const element = Object.assign(parent.appendChild(document.createElement(tag)), properties);
  Object.assign(element.style, style);
  return element;
}

const percent = share => `${100 * share}%`;
const clamp = share => Math.min(Math.max(share, 0), 1);
const short = (value, digits = 3) => Number(value.toPrecision(digits));
const withUnit = (value, axis) => `${value} ${axis.unit}`.trim();

function shareOf({ limits: [first, last], log }, value) {
  return log ? Math.log(value / first) / Math.log(last / first) : (value - first) / (last - first);
}

function valueAt({ limits: [first, last], log }, share) {
  return log ? first * (last / first) ** share : first + (last - first) * share;
}

/** Lay a plot's area over a picture, and give the plot. */
function attach(stage, plot) {
  const [left, top, width, height] = plot.frame.map(percent);
  plot.area = add(stage, "div", { className: plot.actions.length ? "plot active" : "plot" }, { left, top, width, height });
  plot.area.dataset.name = plot.name;
  plot.marks = add(plot.area, "div", { className: "marks" });
  plot.tip = add(plot.area, "output", { hidden: true });
  plot.uses = word => JSON.stringify(plot.actions).includes(`"$${word}"`);
  plot.all = plot.points.flatMap(({ label, x, y, notes, modes, states }) =>
    x.map((_, i) => ({
      label, x: x[i], y: y[i], note: notes?.[i], mode: modes?.[i], state: states?.[i],
      across: shareOf(plot.x, x[i]), up: shareOf(plot.y, y[i]),
    })),
  );
  followPointer(plot);
  plots = [...plots.filter(other => other.area.isConnected), plot];
  return plot;
}

function followPointer(plot) {
  let start = null;
  const placeOf = event => {
    const { left, bottom, width, height } = plot.area.getBoundingClientRect();
    return { across: clamp((event.clientX - left) / width), up: clamp((bottom - event.clientY) / height), width, height };
  };
  plot.area.onpointerdown = event => {
    showValues(plot, placeOf(event));
    if (event.button || !plot.actions.length) return;
    start = { ...placeOf(event), before: selection };
    plot.area.setPointerCapture(event.pointerId);
  };
  plot.area.onpointermove = event => {
    const here = placeOf(event);
    showValues(plot, here);
    if (!start || distancePx(start, here) < MIN_DRAG_PX) return;
    selection = { plot, box: boxBetween(plot, start, here) };
    drawMarks();
  };
  plot.area.onpointerup = () => {
    if (start && selection !== start.before) openForm();
    start = null;
  };
  // The browser has taken the touch for scrolling.
  plot.area.onpointercancel = () => {
    if (start) selection = start.before;
    start = null;
    plot.tip.hidden = true;
    drawMarks();
  };
  // A finger leaves as soon as it is lifted, which is when the values can be read.
  plot.area.onpointerleave = event => (plot.tip.hidden ||= event.pointerType !== "touch");
}

function distancePx(point, here) {
  return Math.hypot((point.across - here.across) * here.width, (point.up - here.up) * here.height);
}

/** Rounded at once, so that what is marked is what the lines say. */
function boxBetween(plot, one, other) {
  const ends = (axis, shares) => shares.map(share => short(valueAt(axis, share))).sort((a, b) => a - b);
  const heights = plot.uses("y_min") ? [one.up, other.up] : [0, 1];
  const edges = [...ends(plot.x, [one.across, other.across]), ...ends(plot.y, heights)];
  return Object.fromEntries(EDGES.map((name, i) => [name, edges[i]]));
}

function showValues(plot, here) {
  const near = plot.all.filter(point => distancePx(point, here) < REACH_PX);
  const point = near.sort((one, other) => distancePx(one, here) - distancePx(other, here))[0];
  const { x, y } = point ?? { x: valueAt(plot.x, here.across), y: valueAt(plot.y, here.up) };
  const values = `${withUnit(short(x, point ? 4 : 3), plot.x)}, ${withUnit(short(y), plot.y)}`;
  for (const other of plots) other.tip.hidden = other !== plot;
  plot.tip.textContent = [point?.label, values, point?.note].filter(Boolean).join("\n");
  // It slides along itself as the pointer crosses the plot, and so stays within the page.
  Object.assign(plot.tip.style, { left: percent(here.across), bottom: percent(here.up), translate: `${percent(-here.across)} -14px` });
}

function picksIn({ plot, box }) {
  const inside = ({ x, y }) => x >= box.x_min && x <= box.x_max && y >= box.y_min && y <= box.y_max;
  return plot.all.filter(point => point.mode !== undefined && inside(point));
}

/** A decision shows on every plot of its name, such as each array's image of one wave. */
function drawMarks() {
  for (const plot of plots) {
    plot.marks.replaceChildren();
    for (const { plot: own, box, label } of selection ? [...decisions, selection] : decisions) {
      if (own.name !== plot.name) continue;
      const [left, right, bottom, top] = EDGES.map(name => clamp(shareOf(plot[name[0]], box[name])));
      const inset = [1 - top, 1 - right, bottom, left].map(percent).join(" ");
      add(plot.marks, "div", { className: label ? "box decided" : "box", textContent: label ?? "" }, { inset });
    }
    for (const { across, up } of selection?.plot === plot ? picksIn(selection) : []) {
      add(plot.marks, "i", {}, { left: percent(across), top: percent(1 - up) });
    }
  }
}

function openForm() {
  const { plot, box } = selection;
  (plot.area.closest(".picture") ?? plot.area.parentElement).after(form);
  form.querySelector("strong").textContent = plot.name;
  for (const name of EDGES) form.elements[name].value = box[name];
  for (const span of form.querySelectorAll("[data-axis]")) {
    span.hidden = !plot.uses(`${span.dataset.axis}_min`);
    span.querySelector(".unit").textContent = plot[span.dataset.axis].unit;
  }
  form.elements.mode.parentElement.hidden = !plot.uses("mode");
  form.elements.mode.value = tally(picksIn(selection).map(pick => pick.mode))[0]?.[0] ?? 0;
  const buttons = form.querySelector(".actions");
  buttons.replaceChildren();
  for (const action of plot.actions) add(buttons, "button", { type: "button", action, onclick: () => decide(action) });
  plot.tip.hidden = true;
  refresh();
  // Where both do not fit the screen, the plot comes first.
  for (const part of [form.firstElementChild, plot.area]) part.scrollIntoView({ block: "nearest" });
}

/** Each value with its count, the commonest first. */
function tally(values) {
  return [...new Set(values)].map(value => [value, values.filter(each => each === value).length]).sort((a, b) => b[1] - a[1]);
}

function labelOf(action) {
  return action.label.replace("$mode", form.elements.mode.value);
}

function decide(action) {
  const words = { ...selection.box, mode: form.elements.mode.valueAsNumber, name: selection.plot.name };
  decisions.push({ ...selection, ...action, ...filled({ key: action.key, value: action.value }, words), label: labelOf(action) });
  selection = null;
  refresh();
  form.scrollIntoView({ block: "nearest" });
}

function refresh() {
  drawMarks();
  form.hidden = !selection && !decisions.length;
  form.querySelector(".selection").hidden = !selection;
  form.querySelector(".decisions").hidden = !decisions.length;
  if (selection) describeSelection();
  const list = form.querySelector("ol");
  list.replaceChildren();
  decisions.forEach(({ label, plot, box, value }, index) => {
    const stretch = JSON.stringify(value).includes(box.x_max) ? `, ${box.x_min} to ${withUnit(box.x_max, plot.x)}` : "";
    const undo = () => (decisions.splice(index, 1), refresh());
    add(add(list, "li", { textContent: `${label}: ${plot.name}${stretch} ` }), "button", { type: "button", textContent: "Undo", onclick: undo });
  });
  const settings = decided(present, decisions);
  const lines = campaignLines(settings);
  Object.assign(form.elements.lines, { value: lines, rows: Math.min(lines.split("\n").length, 12) });
  form.querySelector("code").textContent = [...settings.keys()].join(" and ");
  form.elements.copy.textContent = "Copy";
}

/** Say what is selected, and offer no action that would do nothing or be refused. */
function describeSelection() {
  const { plot, box } = selection;
  const picks = picksIn(selection);
  const ordered = 0 < box.x_min && box.x_min < box.x_max && 0 < box.y_min && box.y_min < box.y_max;
  const problem = !ordered ? "Each range must rise, from above zero."
    : !form.elements.mode.validity.valid ? "The mode is a whole number from 0 to 9."
    : plot.uses("mode") && !picks.length ? "No point of the combined curve lies in the box." : "";
  const counts = tally(picks.map(pick => `mode ${pick.mode}, ${pick.state}`)).map(([kind, count]) => `${count} of ${kind}`);
  form.querySelector("[role=status]").textContent = problem || (picks.length ? `Points in the box: ${counts.join("; ")}.` : "");
  for (const button of form.querySelector(".actions").children) {
    Object.assign(button, { textContent: labelOf(button.action), disabled: Boolean(problem) });
  }
}

/** A way in for the keyboard, and for a finger, which would otherwise scroll the page. */
function addReviewButton(bar, plot, enlarge = () => {}) {
  const button = add(bar, "button", { type: "button", textContent: `Review ${plot.name}`, ariaPressed: "false" });
  button.onclick = () => {
    const on = button.ariaPressed === "false";
    for (const other of bar.querySelectorAll("[aria-pressed=true]")) if (other !== button) other.click();
    button.ariaPressed = on;
    plot.area.classList.toggle("held", on);
    enlarge(on);
    selection = on ? { plot, box: boxBetween(plot, { across: 0, up: 0 }, { across: 1, up: 1 }) } : null;
    on ? openForm() : refresh();
  };
}

/** On a phone, the style sheet crops the figure to one plot by these shares of it. */
function crop(picture, plot, on) {
  const image = picture.querySelector("img");
  const aspect = image.naturalWidth / image.naturalHeight;
  const [left, top, right, bottom] = LABEL_ROOM;
  const [x, y, width, height] = plot.frame;
  const shares = { x: x - left, y: y / aspect - top, width: width + left + right, height: height / aspect + top + bottom };
  for (const [name, share] of Object.entries(shares)) picture.style.setProperty(`--${name}`, share);
  picture.classList.toggle("cropped", on);
}

form.onsubmit = event => event.preventDefault();
form.oninput = () => {
  if (selection) for (const name of EDGES) selection.box[name] = form.elements[name].valueAsNumber;
  refresh();
};
form.elements.cancel.onclick = () => ((selection = null), refresh());
form.elements.copy.onclick = () => {
  form.elements.lines.select();
  // The newer clipboard is closed to a page that is served over plain HTTP.
  form.elements.copy.textContent = document.execCommand("copy") ? "Copied" : "Selected: copy them by hand";
};

for (const picture of document.querySelectorAll("[data-plots]")) {
  const own = JSON.parse(picture.dataset.plots).map(plot => attach(picture.firstElementChild, plot));
  const active = own.filter(plot => plot.actions.length);
  if (!active.length) continue;
  const bar = add(picture.parentElement, "p", { className: "buttons" });
  picture.after(bar);
  const firsts = active.filter(plot => plot === active.find(other => other.name === plot.name));
  for (const plot of firsts) addReviewButton(bar, plot, on => crop(picture, plot, on));
  add(bar, "span", { className: "kind", textContent: "Drag over a stretch to change how it is used." });
}
