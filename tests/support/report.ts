import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unpack } from '../../io/report/page/unpack.ts';

/** What a page, a link or a script would take for its own, in a legal file name. */
export const MARKUP = `<img src=x onerror="document.title='taken'"><!--<script>&amp;#?%20"base64":"`;

/** The content that the report in a folder embeds. */
export function reportIn(...folder) {
  const html = readFileSync(join(...folder, 'report.html'), 'utf8');
  return JSON.parse(/id="content">([^<]*)<\/script>/.exec(html)[1]);
}

export function blocksOf(report, title, kind) {
  const section = report.sections.find((each) => each.title === title);
  return section?.blocks.filter((block) => block.kind === kind) ?? [];
}

export function seriesOf(chart) {
  return Object.fromEntries(chart.series.map(({ label, values }) => [label, [...unpack(values)]]));
}

export function tensorOf(shape, valueAt) {
  const data = new Float32Array(shape.reduce((a, b) => a * b));
  for (let at = 0; at < data.length; at++) {
    data[at] = valueAt(at);
  }
  return { shape, data };
}
