// One picture, with its colour bar, drawn from its grid's viewpoint.
import type { Panel, Triple } from '../content.ts';
import { figure, toStep } from '../numbers.ts';
import { colourBar } from './colour-bar.ts';
import { caption, element } from './element.ts';
import { Shading } from './shading.ts';
import { hideTooltip, showTooltip } from './tooltip.ts';
import type { Viewpoint } from './viewpoint.ts';

const CHANNELS: readonly (readonly string[])[] = [
  [],
  ['real', 'imaginary'],
  ['red', 'green', 'blue'],
];
/** Width over height. A picture beyond these is stretched. */
const ASPECTS = { least: 1 / 2, most: 8 } as const;

function readingsAt(
  pixel: Triple,
  panel: Panel,
  shading: Shading,
  viewpoint: Viewpoint,
): string[][] {
  const { extent, layers, readings } = viewpoint.grid;
  function channelsOf(name: string): string[] {
    const { channels, values } = layers[name];
    const first = viewpoint.sampleAt(name, pixel) * channels;
    const parts = viewpoint.values(name).subarray(first, first + channels);
    return Array.from(parts, (value) => toStep(value, values.step));
  }
  const rows = readings.map(({ label, layers: names }) => {
    const [from, to] = names.map(channelsOf);
    return [label, ...from.map((value, k) => (to ? `${value} to ${to[k]}` : value))];
  });
  const { title, layer, minus, blend } = panel;
  const isDerived = minus !== undefined || blend !== undefined;
  if (isDerived) {
    const label = blend && panel.note ? `${title} (${panel.note})` : title;
    rows.push([label, figure(shading.values[viewpoint.sampleAt(layer, pixel)], 3)]);
  } else if (!readings.some((reading) => reading.layers[0] === layer)) {
    rows.push([title, ...channelsOf(layer)]);
  }
  const index = `[${pixel.slice(extent[0] > 1 ? 0 : 1).join(', ')}]`;
  return [[index, ...CHANNELS[layers[readings[0].layers[0]].channels - 1]], ...rows];
}

function followPointer(
  frame: HTMLElement,
  viewpoint: Viewpoint,
  read: (pixel: Triple) => string[][],
): void {
  function placeOf({ clientX, clientY }: MouseEvent): number[] {
    const { left, top, width, height } = frame.getBoundingClientRect();
    return [(clientX - left) / width, (clientY - top) / height];
  }
  let held: number[] | undefined;
  function move(event: PointerEvent): void {
    const place = placeOf(event);
    if (held) {
      viewpoint.pan([place[0] - held[0], place[1] - held[1]]);
      held = place;
    }
    viewpoint.point(place);
    showTooltip(event.clientX, event.clientY, viewpoint.pointer ? read(viewpoint.pointer) : []);
  }
  frame.addEventListener('pointermove', move);
  frame.addEventListener('pointerdown', (event) => {
    held = event.button === 0 ? placeOf(event) : undefined;
    frame.setPointerCapture(event.pointerId);
    move(event);
  });
  frame.addEventListener('lostpointercapture', () => {
    held = undefined;
  });
  frame.addEventListener('pointerleave', () => {
    viewpoint.point(undefined);
    hideTooltip();
  });
  frame.addEventListener('dblclick', (event) =>
    viewpoint.magnify(event.shiftKey ? 1 / 2 : 2, placeOf(event)),
  );
  // A plain wheel is left to scroll the page. A pinch comes with the control key set.
  frame.addEventListener(
    'wheel',
    (event) => {
      if (event.ctrlKey || event.metaKey) {
        event.preventDefault();
        viewpoint.magnify(2 ** Math.max(-0.5, Math.min(0.5, -event.deltaY / 60)), placeOf(event));
      }
    },
    { passive: false },
  );
}

/** It takes the shape of `outline`, so that a sinogram stands as tall as the pictures beside it. */
export function drawPanel(panel: Panel, viewpoint: Viewpoint, outline: Triple): HTMLElement {
  const { extent, layers } = viewpoint.grid;
  const { size, steps } = layers[panel.layer];
  const shading = new Shading(panel, viewpoint);
  const canvas = Object.assign(element('canvas'), { width: size[2], height: size[1] });
  canvas.setAttribute('role', 'img');
  canvas.setAttribute('aria-label', panel.title);
  const marker = element('div', 'marker');
  const frame = element('div', 'frame', canvas, marker);
  frame.style.aspectRatio = String(
    Math.max(ASPECTS.least, Math.min(ASPECTS.most, outline[2] / outline[1])),
  );

  /** Lays an element over a rectangle of the grid's pixels. */
  function place(
    { style }: HTMLElement,
    row: number,
    column: number,
    rows: number,
    columns: number,
  ): void {
    const { corner, zoom } = viewpoint;
    style.left = `${100 * zoom * (column / extent[2] - corner[0])}%`;
    style.top = `${100 * zoom * (row / extent[1] - corner[1])}%`;
    style.width = `${(100 * zoom * columns) / extent[2]}%`;
    style.height = `${(100 * zoom * rows) / extent[1]}%`;
  }
  let painted: number | undefined;
  function update(): void {
    const { pointer, zoom, grid } = viewpoint;
    const plane = Math.floor(viewpoint.plane / steps[0]);
    if (plane !== painted) {
      canvas.getContext('2d')?.putImageData(shading.plane(plane), 0, 0);
      painted = plane;
    }
    place(canvas, 0, 0, size[1] * steps[1], size[2] * steps[2]);
    // Samples are drawn as squares, unless they are finer than the screen.
    canvas.classList.toggle('fine', size[2] > 400 * zoom * devicePixelRatio);
    frame.classList.toggle('zoomed', zoom > 1);
    marker.hidden = !pointer;
    if (pointer) {
      place(marker, pointer[1], pointer[2], grid.steps[1], grid.steps[2]);
    }
  }
  viewpoint.listen(update);
  update();
  followPointer(frame, viewpoint, (pixel) => readingsAt(pixel, panel, shading, viewpoint));
  return element('figure', 'panel', caption(panel.title, panel.note), frame, colourBar(shading));
}
