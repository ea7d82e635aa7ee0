// Puts a report's content, the page that draws it and uPlot into one file.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { lazy } from '../../numerics/lazy.ts';
import { writeAtomically } from '../../storage/atomic-write.ts';
import { REPORT_FILE } from '../results.ts';
import type { Report } from './content.ts';

const require: NodeJS.Require = createRequire(import.meta.url);

/** Line ends are made those that a browser will hash. */
function asset(name: string): string {
  return readFileSync(require.resolve(name), 'utf8').replace(/\r\n?/g, '\n');
}

function hashOf(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}

/** What is the same in every report. The policy admits this script and style, and nothing else. */
const shell: () => { head: string; tail: Buffer } = lazy(() => {
  const style = asset('uplot/dist/uPlot.min.css') + asset('#report/style.css');
  const script = [
    `/* uPlot: ${asset('uplot/LICENSE')}*/`,
    asset('uplot/dist/uPlot.iife.min.js'),
    asset('#report/page.js'),
  ].join('\n');
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(style)}`,
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ];
  const head = [
    '<!doctype html>',
    '<html lang="en">',
    '<meta charset="utf-8">',
    `<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">`,
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<style>${style}</style>`,
  ];
  return {
    head: head.join('\n'),
    tail: Buffer.from(`</script>\n<script>${script}</script>\n</html>\n`),
  };
});

function escaped(text: string): string {
  return text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

/** The page replaces this. It is for viewers that run no scripts, as JupyterLab's does at first. */
function plainVerdict({ title, verdict: { headline, findings, advice } }: Report): string {
  const lines = [
    ...findings.map(({ topic, text }) => `${topic}: ${text}`),
    ...advice,
    'The pictures and tables need JavaScript. In JupyterLab, choose Trust HTML.',
  ];
  const paragraphs = lines.map((line) => `<p>${escaped(line)}</p>`).join('');
  return `<main><h1>${escaped(title)}</h1><h2>${escaped(headline)}</h2>${paragraphs}</main>`;
}

/** The arrays, which are nearly all of it, are spliced in afterwards, so that nothing scans them. */
function jsonOf(report: Report): string[] {
  const arrays: string[] = [];
  function setAside(key: string, value: unknown): unknown {
    if (key !== 'base64') {
      return value;
    }
    arrays.push(String(value));
    return '';
  }
  // Without a `<`, no text can end the element that holds it.
  const json = JSON.stringify(report, setAside).replaceAll('<', '\\u003c');
  // Users' text cannot match, since its quotation marks are escaped.
  return json.split(/(?<="base64":")/).flatMap((piece, k) => [piece, arrays[k] ?? '']);
}

export function writeReport(out: string, report: Report): void {
  const { head, tail } = shell();
  const sections = report.sections.filter(({ blocks }) => blocks.length > 0);
  const top = [
    head,
    `<title>${escaped(report.title)} · Posteriori</title>`,
    plainVerdict(report),
    '<script type="application/json" id="content">',
  ];
  writeAtomically(join(out, REPORT_FILE), [
    top.join('\n'),
    ...jsonOf({ ...report, sections }),
    tail,
  ]);
}
