import { deflateSync } from 'node:zlib';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { hex, scratchFolder, tiffFile } from './files.ts';

const { read, refusal, fuzz } = scratchFolder();

/** One row of two 8-bit pixels, unless `tags` say otherwise. */
function page(blocks, tags = {}) {
  const bytes = [blocks].flat().map((block) => (typeof block === 'string' ? hex(block) : block));
  return { ImageWidth: 2, ImageLength: 1, BitsPerSample: 8, blocks: bytes, ...tags };
}

function deflated(block, tags) {
  return page(deflateSync(hex(block)), { Compression: 8, ...tags });
}

const RGB = { SamplesPerPixel: 3, PhotometricInterpretation: 2 };
const FLOAT = { BitsPerSample: 32, SampleFormat: 3 };
const PALETTE = { BitsPerSample: 1, PhotometricInterpretation: 3, ColorMap: [9, 1, 2, 3, 4, 5] };
const FOUR = ['0102', '0304', '0506', '0708'];

function stack(ImageDescription, blocks = FOUR) {
  return blocks.map((block) => page(block, { ImageDescription }));
}

const FORMS = [
  ['dim 16 bits', [page('0003 00eb', { BitsPerSample: 16 })], [1, 2], [3, 235]],
  ['signed values', [page('fffe 0100', { BitsPerSample: 16, SampleFormat: 2 })], [1, 2], [-2, 256]],
  ['float32', [page('3fc00000 c0000000', FLOAT)], [1, 2], [1.5, -2]],
  ['packed 12 bits', [page('123fff', { BitsPerSample: 12 })], [1, 2], [0x123, 0xfff]],
  [
    'padded 1-bit rows',
    [page('80 40', { BitsPerSample: 1, ImageLength: 2 })],
    [2, 2],
    [1, 0, 0, 1],
  ],
  [
    'a short last strip',
    [page(['01020304', '0506'], { ImageLength: 3, RowsPerStrip: 2 })],
    [3, 2],
    [1, 2, 3, 4, 5, 6],
  ],
  [
    'overhanging tiles',
    [page(['0102ffff', '03ffffff'], { ImageWidth: 3, TileWidth: 2, TileLength: 2 })],
    [1, 3],
    [1, 2, 3],
  ],
  [
    'PackBits',
    [page('80 fe07 010809', { ImageWidth: 5, Compression: 32773 })],
    [1, 5],
    [7, 7, 7, 8, 9],
  ],
  [
    'a carry in the predictor',
    [deflated('00ff 0001', { BitsPerSample: 16, Predictor: 2 })],
    [1, 2],
    [255, 256],
  ],
  [
    'the float predictor',
    [deflated('3f81 0040 0000 0000', { ...FLOAT, Predictor: 3 })],
    [1, 2],
    [1.5, -2],
  ],
  [
    'planar colour',
    [page(FOUR.slice(0, 3), { ...RGB, PlanarConfiguration: 2 })],
    [1, 2, 3],
    [1, 3, 5, 2, 4, 6],
    'last axis',
  ],
  [
    'alpha',
    [page('01ff 0280', { SamplesPerPixel: 2, ExtraSamples: 2 })],
    [1, 2],
    [1, 2],
    'transparency',
  ],
  [
    'a second channel',
    [page('0102 0304', { SamplesPerPixel: 2, ExtraSamples: 0 })],
    [1, 2, 2],
    [1, 2, 3, 4],
  ],
  [
    'white as zero',
    [page('0102', { PhotometricInterpretation: 0 })],
    [1, 2],
    [1, 2],
    'not inverted',
  ],
  ['a palette', [page('40', PALETTE)], [1, 2, 3], [9, 2, 4, 1, 3, 5], 'palette'],
  [
    'a display ramp',
    [page('40', { ...PALETTE, ColorMap: [0, 0, 0, 9, 0, 0] })],
    [1, 2],
    [0, 1],
    'colour map',
  ],
  [
    'a thumbnail',
    [page('09', { ImageWidth: 1, NewSubfileType: 1 }), page('0102')],
    [1, 2],
    [1, 2],
    'thumbnails',
  ],
  [
    'four planes that tifffile took for RGBA',
    [
      page(FOUR, {
        ...RGB,
        SamplesPerPixel: 4,
        ExtraSamples: 2,
        PlanarConfiguration: 2,
        ImageDescription: '{"shape": [4, 1, 2]}',
      }),
    ],
    [4, 1, 2],
    [1, 2, 3, 4, 5, 6, 7, 8],
  ],
  ['pages', stack('a plain stack'), [4, 1, 2], [1, 2, 3, 4, 5, 6, 7, 8]],
  [
    'ImageJ channels',
    stack('ImageJ=1\nimages=4\nchannels=2\nslices=2'),
    [2, 1, 2, 2],
    [1, 3, 2, 4, 5, 7, 6, 8],
    'last axis',
  ],
  [
    'OME channels',
    stack('<Pixels DimensionOrder="XYZCT" SizeC="2" SizeZ="2">'),
    [2, 1, 2, 2],
    [1, 5, 2, 6, 3, 7, 4, 8],
    'last axis',
  ],
  [
    'an ImageJ stack with one directory',
    stack('ImageJ=1\nimages=2', ['01020304']),
    [2, 1, 2],
    [1, 2, 3, 4],
  ],
];

test.each(
  FORMS.map(([name, pages, shape, values, note]) => ({ name, pages, shape, values, note })),
)('a file with $name keeps its values', async ({ pages, shape, values, note }) => {
  const stored = await read(tiffFile(...pages));
  expect(stored.shape).toEqual(shape);
  expect([...stored.data]).toEqual(values);
  expect(stored.notes).toEqual(note ? [expect.stringContaining(note)] : []);
});

test('the range follows the bit depth', async () => {
  expect((await read(tiffFile(page('123fff', { BitsPerSample: 12 })))).range).toEqual([0, 4095]);
  expect((await read(tiffFile(page('0102', { SampleFormat: 2 })))).range).toEqual([-128, 127]);
  expect((await read(tiffFile(page('3fc00000 c0000000', FLOAT)))).range).toBeUndefined();
});

test.each([
  { compression: 'lzw', predictor: 'horizontal' },
  { compression: 'lzw', predictor: 'none', tile: true, tileWidth: 32, tileHeight: 16 },
  { compression: 'deflate', bigtiff: true },
  { compression: 'packbits' },
])('what libtiff writes with %o is read exactly, and refused when cut', async (options) => {
  const pixels = Uint8Array.from({ length: 90 * 70 * 3 }, (_, at) => (at >> 2) ** 2 % 251);
  const raw = { width: 90, height: 70, channels: 3 };
  const whole = await sharp(pixels, { raw }).tiff(options).toBuffer();
  expect(Buffer.from((await read(whole)).data).equals(pixels)).toBe(true);
  await refusal(whole.subarray(0, whole.length >> 1));
});

test('JPEG coding gives the values that libtiff decodes', async () => {
  const create = { width: 20, height: 9, channels: 3, background: { r: 200, g: 40, b: 30 } };
  const file = await sharp({ create }).tiff({ compression: 'jpeg' }).toBuffer();
  expect([...(await read(file)).data]).toEqual([...(await sharp(file).raw().toBuffer())]);
});

test.each([
  ['a short strip', [page('01')], 'incomplete'],
  ['a strip past the end', [page('0102', { StripOffsets: 9999 })], 'truncated'],
  ['a missing strip', [page('0102', { ImageLength: 2, RowsPerStrip: 1 })], 'do not match'],
  ['an unknown LZW code', [page('80 01 7f ff', { Compression: 5 })], 'incomplete'],
  ['a strip that expands too far', [deflated('00'.repeat(1e5))], 'damaged'],
  ['an unknown compression', [page('0102', { Compression: 50000 })], 'compression 50000'],
  [
    'complex values in channels',
    [page('0102', { SampleFormat: 6, SamplesPerPixel: 2, BitsPerSample: 64 })],
    'complex',
  ],
  ['CMYK', [page('0102', { PhotometricInterpretation: 5 })], 'CMYK'],
  ['unlike pages', [page('0102'), page('01', { ImageWidth: 1 })], 'page 2 is 1×1'],
  ['missing pages', stack('ImageJ=1\nimages=5'), '4 of the 5 pages'],
  ['one directory and no more planes', stack('ImageJ=1\nimages=2', ['0102']), '1 of the 2 pages'],
  ['too many samples', [page('01', { SamplesPerPixel: 1e8 })], '100000000 samples'],
  ['too many values', [page('01', { ImageWidth: 2e4, ImageLength: 1e4 })], 'past the limit'],
  ['too many planes', stack('ImageJ=1\nimages=100000000', ['0102']), 'past the limit'],
])('a file with %s is refused', async (_, pages, words) => {
  expect(await refusal(tiffFile(...pages))).toMatch(words);
});

test('a loop of pages and every cut of a stack are refused', async () => {
  const whole = tiffFile(page('0102'), page('0304'));
  for (let length = 0; length < whole.length; length++) {
    await refusal(whole.subarray(0, length));
  }
  whole.copy(whole, whole.length - 4, 4, 8);
  expect(await refusal(whole)).toMatch('loop');
});

test('every mutation gives an array or an InputError', () =>
  fuzz(
    [...FORMS.map(([, pages]) => pages), [page('8000405010', { Compression: 5 })]].map((pages) =>
      tiffFile(...pages),
    ),
    2000,
  ));
