import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { readJobFile } from '../../../io/job-file.ts';
import { parseRecipe } from '../../../schedulers/job/recipe.ts';
import { testArena } from '../../support/arena.ts';
import { priorFrom } from '../../support/latents.ts';

const folder = fileURLToPath(new URL('../../../examples/fashion/', import.meta.url));
const file = (name) => `${folder}models/${name}.onnx`;
const load = (keys) => priorFrom(keys, [28, 28], testArena(), [0, 255]);

test('the recipes are valid', async () => {
  const names = readdirSync(folder).filter((name) => name.endsWith('.yaml'));
  const written = await Promise.all(names.map((name) => readJobFile(folder + name)));
  const kinds = written.filter(({ data }) => data).map((each) => parseRecipe(each).objective.kind);
  expect(kinds).toEqual(
    expect.arrayContaining(['autoencoder', 'features', 'latent-flow', 'consistency', 'hvae']),
  );
});

test('the trained networks describe themselves, and fit each other', async () => {
  const { latent } = await load({
    kind: 'latent',
    autoencoder: { encoder: file('encoder'), decoder: file('decoder') },
    model: file('aligned-flow'),
    alignment: { features: file('features'), head: file('head') },
  });
  expect(latent.space).toEqual({ extent: [7, 7], channels: 4 });
  expect(latent.alignment).toMatchObject({ tokens: 49, width: 32 });
  const { hierarchy } = await load({ kind: 'hvae', model: file('hvae') });
  expect(hierarchy.levels).toBe(5);
  expect(hierarchy.decoderStd).toBeCloseTo(0.06 * 255);
  const denoiser = { model: file('prior') };
  const { consistency } = await load({ kind: 'consistency', model: file('consistency'), denoiser });
  expect(consistency.levels.greatest).toBeCloseTo(40 * 255);
});
