// From decisions to the lines of the campaign file. A decision is an action of _review.py, filled in with a drag.

/** A value with `$x_min` and the like replaced by what they stand for. */
function filled(value, words) {
  if (typeof value === "string") return value.startsWith("$") ? words[value.slice(1)] : value;
  if (Array.isArray(value)) return value.map(each => filled(each, words));
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, filled(each, words)]));
}

/** Groups as maps, which keep their order and take any name, be it `12` or `constructor`. */
function asMaps(value) {
  if (Array.isArray(value)) return value.map(asMaps);
  if (value === null || typeof value !== "object") return value;
  return new Map(Object.entries(value).map(([key, each]) => [key, asMaps(each)]));
}

/** The study's settings that the decisions touch, whole, as they are afterwards. */
function decided(present, decisions) {
  const settings = asMaps(present);
  for (const { key, value, append, lifts, box } of decisions) {
    const place = key.reduce((group, name, depth) => {
      if (!group.get(name)) group.set(name, append && depth === key.length - 1 ? [] : new Map());
      return group.get(name);
    }, settings);
    if (append) place.push(asMaps(value));
    else for (const [name, each] of asMaps(value)) each === null ? place.delete(name) : place.set(name, each);
    if (place.get?.(lifts)) place.set(lifts, place.get(lifts).filter(([low, high]) => high < box.x_min || low > box.x_max));
  }
  return new Map(decisions.map(({ key }) => [key[0], settings.get(key[0])]));
}

/** A value on one line of YAML. Any text but a plain word is quoted, so that a point's name stays a name. */
function inline(value) {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (value instanceof Map) return "{" + [...value].map(pair => pair.map(inline).join(": ")).join(", ") + "}";
  return /^(?!(true|false|null|yes|no|on|off)$)[a-z]\w*$/i.test(value) ? value : JSON.stringify(value);
}

/** As far in as `seismake init` sets a study's keys. */
function campaignLines(settings) {
  const lines = [...settings].flatMap(([name, value]) => [
    `${name}:`,
    ...[...value].map(each => (value instanceof Map ? `  ${each.map(inline).join(": ")}` : `  - ${inline(each)}`)),
  ]);
  return lines.map(line => `    ${line}\n`).join("");
}
