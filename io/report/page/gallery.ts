// A group of panels, under the controls of their viewpoint.
import type { Panel } from '../content.ts';
import { figure } from '../numbers.ts';
import { button, element } from './element.ts';
import { drawPanel } from './panel.ts';
import type { Viewpoint } from './viewpoint.ts';

const HINT: string =
  'Point for values. Double-click, pinch or Ctrl-scroll to zoom, and drag to pan.';

function planeSlider(viewpoint: Viewpoint): HTMLElement | undefined {
  const [[planes], [step]] = [viewpoint.grid.extent, viewpoint.grid.steps];
  if (planes === 1) {
    return undefined;
  }
  const input = Object.assign(element('input'), { type: 'range', min: 0, max: planes - 1, step });
  const shown = element('output');
  function update(): void {
    input.value = String(viewpoint.plane);
    shown.value = `${viewpoint.plane} of 0–${planes - 1}`;
  }
  input.addEventListener('input', () => viewpoint.showPlane(input.valueAsNumber));
  viewpoint.listen(update);
  update();
  return element('label', 'slider', 'Plane', input, shown);
}

function zoomButtons(main: Viewpoint, all: readonly Viewpoint[]): HTMLElement {
  const shown = element('output', '', '1×');
  main.listen(() => {
    shown.value = `${figure(main.zoom, 2)}×`;
  });
  function reset(): void {
    for (const viewpoint of all) {
      viewpoint.magnify(1 / viewpoint.zoom);
    }
  }
  return element(
    'div',
    'zoom',
    button('−', () => main.magnify(1 / 2), 'Zoom out'),
    shown,
    button('+', () => main.magnify(2), 'Zoom in'),
    button('Reset', reset),
  );
}

export function drawGallery(
  panels: readonly Panel[],
  viewpoints: Readonly<Record<string, Viewpoint>>,
): HTMLElement {
  const all = panels.map(({ grid }) => viewpoints[grid]);
  // Only the observation may have a grid of its own, and it comes first.
  const main = all[all.length - 1];
  const figures = panels.map((panel, k) => {
    const drawn = drawPanel(panel, all[k], main.grid.extent);
    drawn.append((all[k] !== main && planeSlider(all[k])) || '');
    return drawn;
  });
  const controls = element(
    'div',
    'controls',
    element('span', 'hint', HINT),
    planeSlider(main),
    zoomButtons(main, all),
  );
  const across =
    [2, 4].includes(panels.length) && panels[0].layer === 'observation' ? panels.length : 3;
  return element('div', 'gallery', controls, element('div', `across-${across}`, ...figures));
}
