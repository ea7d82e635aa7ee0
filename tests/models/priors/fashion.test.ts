import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { readJobFile } from '../../../io/job-file.ts';
import { decodeModel, metadataOf, withMetadata } from '../../../models/networks/onnx/model.ts';
import { parseRecipe } from '../../../schedulers/job/recipe.ts';
import { testArena } from '../../support/arena.ts';
import { priorFrom } from '../../support/latents.ts';
import { saved } from '../../support/networks.ts';

const folder = fileURLToPath(new URL('../../../examples/fashion/', import.meta.url));
const file = (name) => `${folder}models/${name}.onnx`;
const load = (kind, pathOf = file) =>
  priorFrom({ kind, ...PRIORS[kind](pathOf) }, [28, 28], testArena(), [0, 255]);

test('the recipes are valid', async () => {
  const names = readdirSync(folder).filter((name) => name.endsWith('.yaml'));
  const written = await Promise.all(names.map((name) => readJobFile(folder + name)));
  const kinds = written.filter(({ data }) => data).map((each) => parseRecipe(each).objective.kind);
  expect(kinds).toEqual(
    expect.arrayContaining(['autoencoder', 'features', 'latent-flow', 'consistency', 'hvae']),
  );
});

/** Each kind of prior, with `pathOf` giving its files. */
const PRIORS = {
  latent: (pathOf) => ({
    autoencoder: { encoder: pathOf('encoder'), decoder: pathOf('decoder') },
    model: pathOf('aligned-flow'),
    alignment: { features: pathOf('features'), head: pathOf('head') },
  }),
  hvae: (pathOf) => ({ model: pathOf('hvae') }),
  consistency: (pathOf) => ({ model: pathOf('consistency'), denoiser: { model: pathOf('prior') } }),
};

test('the trained networks describe themselves, and fit each other', async () => {
  const { latent } = await load('latent');
  expect(latent.space).toEqual({ extent: [7, 7], channels: 4 });
  expect(latent.alignment).toMatchObject({ tokens: 49, width: 32 });
  const { hierarchy } = await load('hvae');
  expect(hierarchy.levels).toBe(5);
  expect(hierarchy.decoderStd).toBeCloseTo(0.06 * 255);
  const { consistency } = await load('consistency');
  expect(consistency.levels.greatest).toBeCloseTo(40 * 255);
});

test.each([
  ['encoder', 'latent', 'prior.autoencoder.encoder'],
  ['decoder', 'latent', 'prior.autoencoder.decoder'],
  ['aligned-flow', 'latent', 'prior.model'],
  ['features', 'latent', 'prior.alignment.features'],
  ['head', 'latent', 'prior.alignment.head'],
  ['hvae', 'hvae', 'prior.model'],
  ['consistency', 'consistency', 'prior.model'],
  ['prior', 'consistency', 'prior.denoiser.model'],
])('%s states its format, and a newer one is refused by name', async (name, kind, field) => {
  const model = decodeModel(readFileSync(file(name)));
  const stored = JSON.parse(metadataOf(model).posteriori);
  expect(stored.version).toBe(1);
  const posteriori = JSON.stringify({ ...stored, version: 2, newKey: true });
  const newer = saved(withMetadata(model, { posteriori }));
  await expect(load(kind, (each) => (each === name ? newer : file(each)))).rejects.toThrow(
    new RegExp(`^${field}: .* format 2.*Upgrade`),
  );
});
