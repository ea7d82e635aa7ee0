// Colour maps that are paths through Oklab (Ottosson, 2020) at an even pace, so that equal steps
// look alike. The previews and the report's page share them.
export type Palette = 'grey' | 'heat' | 'signed' | 'cyclic';

/** `hue` is in degrees. */
function fromOklch(lightness: number, chroma: number, hue: number): number[] {
  const angle = (hue * Math.PI) / 180;
  const [a, b] = [chroma * Math.cos(angle), chroma * Math.sin(angle)];
  const long = (lightness + 0.3963377774 * a + 0.2158037573 * b) ** 3;
  const medium = (lightness - 0.1055613458 * a - 0.0638541728 * b) ** 3;
  const short = (lightness - 0.0894841775 * a - 1.291485548 * b) ** 3;
  return [
    4.0767416621 * long - 3.3077115913 * medium + 0.2309699292 * short,
    -1.2684380046 * long + 2.6097574011 * medium - 0.3413193965 * short,
    -0.0041960863 * long - 0.7034186147 * medium + 1.707614701 * short,
  ].map(encodeSrgb);
}

function encodeSrgb(linear: number): number {
  const level = linear <= 0.0031308 ? 12.92 * linear : 1.055 * linear ** (1 / 2.4) - 0.055;
  return Math.round(255 * Math.min(Math.max(level, 0), 1));
}

const PATHS: Record<Palette, (position: number) => number[]> = {
  grey: (position) => Array(3).fill(Math.round(255 * position)),
  // Indigo through red to pale yellow. It starts above black, which the previews leave to NaN.
  heat: (position) =>
    fromOklch(
      0.25 + 0.71 * position,
      0.11 + 0.04 * Math.sin(Math.PI * position),
      285 + 185 * position,
    ),
  // Blue through white to red, equally dark at equal distances from zero.
  signed(position): number[] {
    const distance = Math.abs(2 * position - 1);
    return fromOklch(0.98 - 0.53 * distance, 0.15 * distance, position < 0.5 ? 258 : 28);
  },
  cyclic: (position) => fromOklch(0.72, 0.12, 360 * position),
};

/** Red, green and blue for each of 256 levels. */
export function colourTable(palette: Palette): Uint8Array {
  return Uint8Array.from(
    Array.from({ length: 256 }, (_, level) => PATHS[palette](level / 255)).flat(),
  );
}
