import type { SharpOptions } from 'sharp';
import type { ArrayFile } from './file.ts';

interface Pixels {
  readonly rows: number;
  readonly columns: number;
  readonly data: Uint8Array<ArrayBuffer>;
}

/** Decodes JPEG or fax coding with sharp, as 8 bits. `channels` must be the file's own. */
export async function decodePhotograph(
  file: ArrayFile,
  bytes: Uint8Array,
  { channels, ...options }: { channels: number } & SharpOptions,
): Promise<Pixels> {
  const { default: sharp } = await import('sharp');
  // Decoders pad a damaged picture with only a warning.
  const { data, info } = await sharp(bytes, { ...options, failOn: 'warning', ignoreIcc: true })
    .toColourspace(channels === 1 ? 'b-w' : 'srgb')
    .removeAlpha()
    .raw()
    .toBuffer({ resolveWithObject: true })
    .catch((error: Error) => {
      throw file.damage(`it cannot be decoded (${error.message.split('\n')[0].trim()})`);
    });
  if (info.channels !== channels) {
    throw file.damage(`it has ${info.channels} channels where its header gives ${channels}`);
  }
  // Copied, because sharp's own memory cannot be transferred to a thread.
  return { rows: info.height, columns: info.width, data: new Uint8Array(data) };
}
