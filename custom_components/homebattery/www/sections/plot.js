// One quantity of a recording over time, with the thresholds that were then in force. The drawing stretches with the
// card, so its labels are text beside it.

import { element } from "../dom.js";
import { checkTitle } from "./reasons.js";

const SIZE = 1000;
const DECIMALS = { V: [2, 3], A: [0, 1], "°C": [0, 1] };
// So that noise does not fill a plot, and a threshold this near is still shown.
const LEAST_SPAN = { V: 0.05, A: 10, "°C": 5 };
const MOST_COLOURS = 4;

export function plot(chart, { start, end, locks }, wording) {
  const amount = (value) => wording.amount(value, chart.unit, ...(DECIMALS[chart.unit] ?? [0, 3]));
  const values = Object.values(chart.series).flat().filter(Number.isFinite);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const thresholds = inView(chart, low, high, locks);
  const scale = scaleOf([low, high, ...thresholds.map(({ value }) => value)], chart.unit);
  const y = (value) => Math.round(SIZE * (1 - scale.share(value)));
  const x = (seconds) => Math.round((SIZE * seconds) / (end - start || 1));
  const styles = stylesOf(chart);
  const title = wording.text(`plot.${chart.quantity}`, chart) ?? chart.quantity;
  const span = wording.text("plot.span", { low: amount(low), high: amount(high) });
  const path = (attributes, shape) => element("path", { ...attributes, d: shape });
  const key = (attributes, text) => element("span", attributes, text);
  const named = Object.entries(styles).filter(([, style]) => style !== "among");
  return element(
    "figure",
    { "data-quantity": chart.quantity },
    element("figcaption", {}, element("b", {}, title), element("span", {}, span)),
    element(
      "div",
      { class: "plot" },
      scale.ticks.map((tick) => element("span", { style: `bottom: ${100 * scale.share(tick)}%` }, wording.number(tick, scale.decimals))),
      element(
        "svg",
        { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none", role: "img", "aria-label": `${title}: ${span}` },
        path({ class: "grid" }, scale.ticks.map((tick) => `M0 ${y(tick)}H${SIZE}`).join("")),
        path({ class: "instant" }, `M${x(locks[0].time - start)} 0V${SIZE}`),
        thresholds.map(({ level, value, span: [from, to] }) =>
          path({ class: "threshold", "data-tone": level }, `M${x(from)} ${y(value)}H${x(to)}`),
        ),
        Object.entries(styles).map(([name, style]) => path({ class: style, "data-series": name }, line(chart.series[name], y))),
      ),
    ),
    element("div", { class: "times" }, [start, end].map((time) => element("span", {}, wording.clock(time)))),
    element(
      "div",
      { class: "legend" },
      Object.keys(styles).length > 1 && named.map(([name, style]) => key({ class: style }, seriesName(name, wording))),
      key({ class: "instant" }, wording.text("plot.trip", { time: wording.clock(locks[0].time) })),
      thresholds.map((each) =>
        key({ class: "threshold", "data-tone": each.level }, `${checkTitle(each, wording)} ${amount(each.value)}`),
      ),
    ),
  );
}

/** Those that tripped or were crossed, and the next on either side, unless that would flatten the lines. */
function inView({ thresholds, unit }, low, high, locks) {
  const reach = 0.75 * Math.max(high - low, LEAST_SPAN[unit] ?? 0);
  const levels = thresholds.map(({ value }) => value);
  const top = Math.min(high + reach, ...levels.filter((value) => value > high));
  const bottom = Math.max(low - reach, ...levels.filter((value) => value < low));
  return thresholds
    .filter(({ check, value }) => (bottom <= value && value <= top) || locks.some((lock) => lock.check === check))
    .sort((one, other) => other.value - one.value);
}

function scaleOf(values, unit) {
  const shown = unit === "A" ? [...values, 0] : values;
  const [least, most] = [Math.min(...shown), Math.max(...shown)];
  const margin = Math.max(0.08 * (most - least), ((LEAST_SPAN[unit] ?? 1) - (most - least)) / 2);
  const [low, high] = [least - margin, most + margin];
  const exponent = Math.floor(Math.log10((high - low) / 5));
  const step = [1, 2, 5, 10].map((each) => each * 10 ** exponent).find((each) => each >= (high - low) / 5);
  const first = Math.ceil(low / step);
  return {
    share: (value) => (value - low) / (high - low),
    ticks: Array.from({ length: Math.floor(high / step) - first + 1 }, (_, place) => (first + place) * step || 0),
    decimals: Math.max(0, -Math.floor(Math.log10(step) + 1e-9)),
  };
}

/** In the order of drawing, which leaves the guilty cell or probe on top. */
function stylesOf({ series, guilty }) {
  const others = Object.keys(series).filter((name) => name !== guilty);
  const style = (place) => (guilty || others.length > MOST_COLOURS ? "among" : `colour-${place}`);
  return Object.fromEntries([...others.map((name, place) => [name, style(place)]), ...(guilty ? [[guilty, "guilty"]] : [])]);
}

function seriesName(name, wording) {
  const [kind, number] = name.split("_");
  return wording.text(`series.${number}`) ?? wording.text(`series.${kind}`, { number }) ?? name;
}

/** The values are evenly spaced, and the line breaks where there was none. */
function line(values, y) {
  const point = (value, place) => `${Math.round((SIZE * (place + 0.5)) / values.length)} ${y(value)}`;
  return values
    .map((value, place) => (value === null ? "" : `${Number.isFinite(values[place - 1]) ? "L" : "M"}${point(value, place)}`))
    .join("");
}
