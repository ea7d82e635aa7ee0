// The report's own script. The build bundles it, and write.ts puts it in each report.
import type { Block, Report, Section, Verdict } from '../content.ts';
import { drawChart } from './chart.ts';
import { element } from './element.ts';
import { drawGallery } from './gallery.ts';
import { drawTable } from './table.ts';
import { Viewpoint } from './viewpoint.ts';

const CHART_HEIGHTS = { 1: 260, 2: 280, 3: 180 } as const;
/** Commands in backticks, and the settings that warnings suggest. */
const COMMAND: RegExp = /(`[^`]+`|--set [\w.]+=\w+)/;

const report: Report = JSON.parse(document.getElementById('content')?.textContent ?? '');
const viewpoints: Record<string, Viewpoint> = Object.fromEntries(
  Object.entries(report.grids ?? {}).map(([name, grid]) => [name, new Viewpoint(grid)]),
);

function withCommands(text: string): (Node | string)[] {
  return text
    .split(COMMAND)
    .map((part, k) => (k % 2 === 1 ? element('code', '', part.replaceAll('`', '')) : part));
}

function drawVerdict({ tone, headline, findings, advice }: Verdict): HTMLElement {
  const entries = findings.flatMap((finding) => [
    element('dt', `mark ${finding.tone}`, finding.topic),
    element('dd', '', finding.text),
  ]);
  const steps = advice.map((text) => element('p', '', ...withCommands(text)));
  const next = [element('dt', 'next', 'What to do next'), element('dd', 'next', ...steps)];
  return element(
    'section',
    `verdict ${tone}`,
    element('h2', '', headline),
    element('dl', '', ...entries, ...(steps.length > 0 ? next : [])),
  );
}

function drawBlock(block: Block): HTMLElement {
  switch (block.kind) {
    case 'text':
      return element('p', '', block.text);
    case 'code':
      return element('pre', 'command', block.text);
    case 'listing':
      return element(
        'details',
        '',
        element('summary', '', block.title),
        element('pre', '', block.text),
      );
    case 'figures': {
      const entries = block.entries.map(([label, value]) =>
        element('div', '', element('dt', '', label), element('dd', '', value)),
      );
      return element('dl', 'figures', ...entries);
    }
    case 'panels':
      return drawGallery(block.panels, viewpoints);
    case 'charts': {
      const plots = block.charts.map((chart) => drawChart(chart, CHART_HEIGHTS[block.across]));
      return element('div', `charts across-${block.across}`, ...plots);
    }
    case 'table':
      return drawTable(block);
  }
}

function drawSection({ title, blocks }: Section, index: number): HTMLElement {
  const section = element('section', '', element('h2', '', title), ...blocks.map(drawBlock));
  return Object.assign(section, { id: `part-${index + 1}` });
}

const { title, subtitle, verdict, sections }: Report = report;
const links: HTMLElement[] = sections.map((section, index) =>
  Object.assign(element('a', '', section.title), { href: `#part-${index + 1}` }),
);
document
  .querySelector('main')
  ?.replaceChildren(
    element('header', '', element('h1', '', title), element('p', '', subtitle)),
    drawVerdict(verdict),
    links.length > 3 ? element('nav', '', ...links) : '',
    ...sections.map(drawSection),
  );
