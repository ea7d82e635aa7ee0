import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { hex, pngFile, scratchFolder } from './files.ts';

const { read, refusal } = scratchFolder();

describe('PNG', () => {
  const linear = { gAMA: '000186a0' };
  const colours = { PLTE: '010203 040506' };

  test.each([
    ['1-bit grey', 1, 0, '40', {}, [0, 1], 1, []],
    ['2-bit grey', 2, 0, '70', {}, [1, 3], 3, []],
    ['4-bit grey', 4, 0, '3e', {}, [3, 14], 15, []],
    ['grey with a gamma', 8, 0, '1080', linear, [16, 128], 255, []],
    ['grey with a broken profile', 8, 0, '1080', { iCCP: '610000ff' }, [16, 128], 255, []],
    ['dim 16-bit grey', 16, 0, '0003 00eb', {}, [3, 235], 65535, []],
    [
      '16-bit colour',
      16,
      2,
      '000100020003 01000200ffff',
      {},
      [1, 2, 3, 256, 512, 65535],
      65535,
      [],
    ],
    ['grey with alpha', 16, 4, '00050000 00068000', {}, [5, 6], 65535, ['transparency']],
    ['colour with alpha', 8, 6, '01020300 04050680', {}, [1, 2, 3, 4, 5, 6], 255, ['transparency']],
    ['a palette', 1, 3, '80', colours, [4, 5, 6, 1, 2, 3], 255, ['palette']],
    [
      'a grey palette',
      8,
      3,
      '0100',
      { PLTE: '070707 090909', tRNS: '00' },
      [9, 7],
      255,
      ['transparency'],
    ],
  ])('%s keeps its values', async (_, bits, colourType, line, extra, values, white, notes) => {
    expect(await read(pngFile({ columns: 2, bits, colourType, lines: [line], extra }))).toEqual({
      shape: values.length === 2 ? [1, 2] : [1, 2, 3],
      data: (bits === 16 ? Uint16Array : Uint8Array).from(values),
      range: [0, white],
      notes: notes.map((words) => expect.stringContaining(words)),
    });
  });

  test.each([
    [1, 1],
    [3, 2],
    [19, 13],
  ])('filters and interlacing of %i×%i pixels are undone', async (height, width) => {
    for (const [channels, progressive] of [
      [3, false],
      [3, true],
      [4, true],
    ]) {
      // Part smooth and part noise, so that the encoder picks every filter.
      const pixels = Uint8Array.from({ length: height * width * channels }, (_, at) =>
        at % 300 < 200 ? 3 * at + (at ** 2 % 3) : at ** 3 % 251,
      );
      const file = await sharp(pixels, { raw: { width, height, channels } })
        .png({ progressive, adaptiveFiltering: true })
        .toBuffer();
      expect((await read(file)).data).toEqual(pixels.filter((_, at) => at % channels < 3));
    }
  });

  test('every cut and every flipped byte is refused', async () => {
    const whole = pngFile({ columns: 2, bits: 8, colourType: 0, lines: ['0102', '0304'] });
    for (let at = 0; at < whole.length; at++) {
      await refusal(whole.subarray(0, at));
      await refusal(whole.map((byte, index) => (index === at ? byte ^ 32 : byte)));
    }
  });

  test('missing rows and a size past the limit are refused', async () => {
    const grey = { bits: 8, colourType: 0, lines: ['0102'] };
    expect(await refusal(pngFile({ ...grey, columns: 2, rows: 2 }))).toMatch('damaged');
    expect(await refusal(pngFile({ ...grey, columns: 2e4, rows: 1e4 }))).toMatch('past the limit');
  });
});

describe('JPEG', () => {
  // Two flat 8×8 blocks, which quality 100 stores exactly.
  function halves() {
    const pixels = Uint8Array.from({ length: 128 }, (_, at) => (at % 16 < 8 ? 10 : 200));
    return sharp(pixels, { raw: { width: 16, height: 8, channels: 1 } }).jpeg({ quality: 100 });
  }

  test('grey stays grey, and the EXIF orientation is applied', async () => {
    const plain = await halves().toColourspace('b-w').toBuffer();
    const exif = hex(
      'ffe1 0022 457869660000 4d4d002a00000008 0001 011200030000000100060000 00000000',
    );
    expect((await read(plain)).shape).toEqual([8, 16]);
    expect(await read(Buffer.concat([plain.subarray(0, 2), exif, plain.subarray(2)]))).toEqual({
      shape: [16, 8],
      data: new Uint8Array(128).fill(10).fill(200, 64),
      range: [0, 255],
      notes: [],
    });
  });

  test('a colour profile is not applied', async () => {
    const background = { r: 200, g: 40, b: 30 };
    const tagged = await sharp({ create: { width: 8, height: 8, channels: 3, background } })
      .withIccProfile('p3')
      .jpeg()
      .toBuffer();
    const untagged = Buffer.from(tagged).fill(
      'x',
      tagged.indexOf('ICC_'),
      tagged.indexOf('ICC_') + 1,
    );
    const { data } = await read(tagged);
    expect([...data]).toEqual([...(await sharp(untagged).raw().toBuffer())]);
    expect([...data]).not.toEqual([...(await sharp(tagged).raw().toBuffer())]);
  });

  test.each([false, true])('a cut file is never padded (progressive: %s)', async (progressive) => {
    const pixels = Uint8Array.from({ length: 64 * 64 }, (_, at) => (at * at) % 251);
    const raw = { width: 64, height: 64, channels: 1 };
    const whole = await sharp(pixels, { raw }).jpeg({ progressive }).toBuffer();
    for (let length = whole.length - 3; length > 0; length -= 97) {
      await refusal(whole.subarray(0, length));
    }
  });

  test('CMYK and a size past the limit are refused', async () => {
    expect(await refusal(await halves().toColourspace('cmyk').toBuffer())).toMatch('CMYK');
    expect(await refusal(hex('ffd8 ffc0 0011 08 ffff ffff 03'))).toMatch('past the limit');
  });
});
