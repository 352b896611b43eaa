// Step charts over the day: the one under the slider, and a street's flow and time.

import { FONT, freshContext } from "./canvas.js";
import { clamp, countUpTo, roundDown } from "./data.js";
import { numberText, sliceText, tickText } from "./words.js";

export const CHART_MARGINS = { left: 40, right: 16, top: 20, bottom: 17 };

/** `series` are {name, borders, values, colour}, and may stop short; `marks` are {from, to, height, colour} along the foot. */
export function drawChart(canvas, film, time, { title, series, marks = [] }) {
  const { look, start, end } = film;
  const context = freshContext(canvas);
  const { left, top } = CHART_MARGINS;
  const right = canvas.clientWidth - CHART_MARGINS.right, bottom = canvas.clientHeight - CHART_MARGINS.bottom;
  const most = Math.max(...series.flatMap(({ values }) => values)) || 1;
  const step = roundDown(most / 2), ceiling = Math.ceil(most / step) * step;
  const x = (at) => left + (right - left) * clamp((at - start) / (end - start), 0, 1);
  const y = (value) => bottom - (bottom - top) * value / ceiling;

  Object.assign(context, { font: `11px ${FONT}`, textAlign: "right", textBaseline: "middle" });
  for (const value of [0, ceiling]) {
    context.fillStyle = look.rule;
    context.fillRect(left, y(value), right - left, 1);
    context.fillStyle = look.muted;
    context.fillText(numberText(value), left - 5, y(value), left - 6);
  }
  context.textAlign = "center";
  const gap = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].find((each) => each / (end - start) * (right - left) > 52) ?? 1440;
  for (let at = Math.ceil(start / gap) * gap; at <= end; at += gap) {
    context.fillText(tickText(at), x(at), bottom + 11);
    context.fillRect(x(at), bottom, 1, 3);
  }
  context.textAlign = "left";
  const readings = series.map(({ name, borders, values }) =>
    `${name} ${numberText(values[clamp(countUpTo(borders, time) - 1, 0, values.length - 1)])}`.trim());
  context.fillText(`${title}, ${sliceText(series[0].borders, time)}: ${readings.join(", ")}`, left, 8, right - left);

  series.forEach(({ borders, values, colour }, index) => {
    context.beginPath();
    values.forEach((value, slice) => [0, 1].forEach((side) => context.lineTo(x(borders[slice + side]), y(value))));
    Object.assign(context, { strokeStyle: colour, fillStyle: `${colour}26`, lineWidth: 1.4 + 1.2 * (series.length - 1 - index) });
    context.stroke();
    context.lineTo(x(borders[values.length]), bottom);
    context.lineTo(x(borders[0]), bottom);
    if (index === series.length - 1) context.fill();
  });
  for (const mark of marks) {
    context.fillStyle = mark.colour;
    if (mark.from <= end && mark.to >= start) context.fillRect(x(mark.from) - 1, bottom - mark.height, x(mark.to) - x(mark.from) + 2, mark.height);
  }
  context.fillStyle = look.navy;
  context.fillRect(x(time) - 0.75, top, 1.5, bottom - top);
  context.beginPath();
  context.arc(x(time), top, 4, 0, 2 * Math.PI);
  context.fill();
}
