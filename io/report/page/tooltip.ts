import { element } from './element.ts';

const GAP: number = 16;
const box: HTMLElement = element('div', 'tooltip');
box.setAttribute('role', 'tooltip');

/** Each row is a label and its values. It opens on the side of the pointer that has room. */
export function showTooltip(x: number, y: number, rows: readonly (readonly string[])[]): void {
  const lines = rows.map(([label, ...values]) =>
    element('tr', '', element('th', '', label), ...values.map((value) => element('td', '', value))),
  );
  // One value for all the channels must not seem to be the first one's.
  for (const { cells } of lines.filter((line) => line.cells.length < rows[0].length)) {
    cells[cells.length - 1].colSpan = rows[0].length - 1;
  }
  box.replaceChildren(element('table', '', ...lines));
  document.body.append(box);
  const { clientWidth, clientHeight } = document.documentElement;
  const place = (at: number, size: number, room: number): string =>
    `${Math.max(0, at + GAP + size > room ? at - GAP - size : at + GAP)}px`;
  box.style.left = place(x, box.offsetWidth, clientWidth);
  box.style.top = place(y, box.offsetHeight, clientHeight);
}

export function hideTooltip(): void {
  box.remove();
}
