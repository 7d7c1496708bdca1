/** A chart as an SVG file. It has a white ground of its own, so that it suits any page. */

import { grouped } from "../../base/format.ts";
import { printable } from "../style.ts";
import type { Chart } from "./chart.ts";
import { horizontalPlaces, verticalScale } from "./scales.ts";

/** The first line of every chart. */
export const SIGNATURE = "<!-- drawn by pagewalk -->";

const PLOT = { left: 84, top: 48, width: 460, height: 280 };
const BOTTOM = PLOT.top + PLOT.height;
const RIGHT = PLOT.left + PLOT.width;
/** The first and the last point lie this far inside the plot. */
const INSET = 22;
/** A generous width for one character. */
const CHARACTER = 7.6;
const LEGEND_ROW = 22;
const LONGEST_TEXT = 60;

// Five markers and four dashes make twenty lines that differ in print, too.
const COLOURS = ["#0072b2", "#d55e00", "#007a5a", "#a0458a", "#222222"];
const DASHES = ["none", "8 4", "2 3", "10 3 2 3"];
const MARKERS = [
  "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  "m-5-5h10v10h-10z",
  "m0-7l6.5 11h-13z",
  "m0-7l7 7l-7 7l-7-7z",
  "m-5-5l10 10m0-10l-10 10",
];

type Point = [x: number, y: number];

export function svgOf(chart: Chart): string {
  const { subject, xTitle, yTitle, xs, lines } = chart;
  const yScale = verticalScale(
    lines.flatMap(({ ys }) => ys.filter((y) => y !== undefined)),
    !chart.isRate,
  );
  const xScale = horizontalPlaces(xs.map(({ value }) => value));
  const xAt = (i: number): number =>
    PLOT.left + INSET + xScale.places[i] * (PLOT.width - 2 * INSET);
  const yAt = (value: number): number => BOTTOM - yScale.place(value) * PLOT.height;
  const tick = (value: number): string =>
    chart.isRate ? `${Number((100 * value).toPrecision(6))}%` : grouped(value);
  const scaled = (title: string, scale: { isLogarithmic: boolean }): string =>
    scale.isLogarithmic ? `${title} (log scale)` : title;

  const title = `${yTitle[0].toUpperCase()}${yTitle.slice(1)} by ${xTitle}${
    subject && `: ${subject}`
  }`;
  const names = lines.length > 1
    ? [chart.legendTitle, ...lines.map(({ name }) => `      ${name}`)]
    : [];
  const legendWidth = Math.max(0, ...names.map((name) => widthOf(name) + 24));
  const width = Math.ceil(Math.max(RIGHT + 20 + legendWidth, PLOT.left + 1.15 * widthOf(title)));
  const height = Math.max(BOTTOM + 60, PLOT.top + LEGEND_ROW * (names.length + 1));
  const middle = PLOT.top + PLOT.height / 2;
  return [
    SIGNATURE,
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" ` +
    `viewBox="0 0 ${width} ${height}" role="img" font-family="sans-serif" font-size="13" fill="#222222">`,
    `<title>${escaped(title)}</title>`,
    `<rect width="${width}" height="${height}" fill="#ffffff"/>`,
    text([PLOT.left, 26], title, 'font-size="15"'),
    ...yScale.ticks.flatMap((value) => [
      `<path d="M${PLOT.left} ${short(yAt(value))}H${RIGHT}" stroke="#dddddd"/>`,
      text([PLOT.left - 8, yAt(value) + 4], tick(value), 'text-anchor="end"'),
    ]),
    `<path d="M${PLOT.left} ${PLOT.top}V${BOTTOM}H${RIGHT}" fill="none" stroke="#222222"/>`,
    ...xLabels(xs.map(({ label }, i) => [xAt(i), label])),
    text([PLOT.left + PLOT.width / 2, BOTTOM + 46], scaled(xTitle, xScale), 'text-anchor="middle"'),
    text(
      [18, middle],
      scaled(yTitle, yScale),
      `text-anchor="middle" transform="rotate(-90 18 ${middle})"`,
    ),
    ...lines.map(({ ys }, line) =>
      series(line, ys.map((y, i) => y === undefined ? y : [xAt(i), yAt(y)]))
    ),
    ...lines.length > 1 ? legend(chart) : [],
    "</svg>\n",
  ].join("\n");
}

/** Leaves out the labels that would run into the one before. */
function xLabels(labels: [x: number, label: string][]): string[] {
  let free = 0;
  return labels.flatMap(([x, label]) => {
    if (x - widthOf(label) / 2 < free) return [];
    free = x + widthOf(label) / 2 + 2;
    return [
      `<path d="M${short(x)} ${BOTTOM}v5" stroke="#222222"/>`,
      text([x, BOTTOM + 22], label, 'text-anchor="middle"'),
    ];
  });
}

function legend({ legendTitle, lines }: Chart): string[] {
  const left = RIGHT + 20;
  return [
    text([left, PLOT.top + 4], legendTitle),
    ...lines.flatMap(({ name }, line) => {
      const y = PLOT.top + LEGEND_ROW * (line + 1);
      return [
        series(line, [[left, y], [left + 44, y]], [[left + 22, y]]),
        text([left + 52, y + 4], name),
      ];
    }),
  ];
}

/** One line with its markers. It has a gap where a point is missing. */
function series(line: number, points: (Point | undefined)[], marked = points): string {
  const path = points.map((point, i) => point ? `${points[i - 1] ? "L" : "M"}${pair(point)}` : "");
  const marks = marked.map((point) =>
    point ? `M${pair(point)}${MARKERS[line % MARKERS.length]}` : ""
  );
  return `<g fill="none" stroke="${COLOURS[line % COLOURS.length]}" stroke-width="1.6">` +
    `<path d="${path.join("")}" stroke-dasharray="${DASHES[line % DASHES.length]}"/>` +
    `<path d="${marks.join("")}"/></g>`;
}

function text([x, y]: Point, content: string, attributes = ""): string {
  return `<text x="${short(x)}" y="${short(y)}"${attributes && ` ${attributes}`}>${
    escaped(cut(content))
  }</text>`;
}

function widthOf(content: string): number {
  return CHARACTER * printable(cut(content)).length;
}

function cut(content: string): string {
  const characters = [...content];
  return characters.length <= 2 * LONGEST_TEXT
    ? content
    : `${characters.slice(0, LONGEST_TEXT).join("")}…`;
}

/** XML allows neither a control character nor U+FFFE and U+FFFF. */
function escaped(content: string): string {
  return printable(content.toWellFormed()).replace(/[\ufffe\uffff]/g, "\ufffd")
    .replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function pair([x, y]: Point): string {
  return `${short(x)} ${short(y)}`;
}

function short(coordinate: number): number {
  return Math.round(10 * coordinate) / 10;
}
