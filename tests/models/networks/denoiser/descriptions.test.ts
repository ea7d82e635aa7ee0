import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { upsample } from '../../../../models/networks/builder/layers.ts';
import { withMetadata } from '../../../../models/networks/onnx/model.ts';
import { floats } from '../../../../models/networks/onnx/values.ts';
import { writeFiles } from '../../../support/command.ts';
import { scratchFolder } from '../../../support/jobs.ts';
import { averagePool } from '../../../support/layers.ts';
import {
  BINOMIAL,
  filtered,
  filterFile,
  loadPrior,
  modelFrom,
  PICTURES,
  saved,
} from '../../../support/networks.ts';

const smooth = () => modelFrom(PICTURES, (x) => filtered(x, BINOMIAL));
const described = (keys) => withMetadata(smooth(), { posteriori: JSON.stringify(keys) });

/** Predicts ε at integer timesteps of the linear schedule, by smoothing and shrinking. */
function diffusion() {
  let product = 1;
  const alphaBars = Array.from(
    { length: 1000 },
    (_, t) => (product *= 1 - 1e-4 - (0.0199 * t) / 999),
  );
  return modelFrom(PICTURES, (x, graph) => {
    const time = graph.input('t', ['n'], 'int64');
    const alphaBar = graph.node('Gather', [floats(alphaBars), time], {}, ['n']);
    const spread = alphaBar.subFrom(1).sqrt().reshape(['n', 1, 1, 1]);
    const shrink = alphaBar.div(alphaBar.mul(0.63).add(0.37)).reshape(['n', 1, 1, 1]);
    return x.sub(filtered(filtered(x, BINOMIAL), BINOMIAL).mul(shrink)).div(spread);
  });
}

test('a trial finds the layout, the multiple and the output, and says what it assumed', async () => {
  const model = modelFrom(['n', 'h', 'w', 1], (last) => {
    const x = last.transpose([0, 3, 1, 2]);
    const pooled = upsample(averagePool(x, 4), 4).mul(1e-6);
    return x.sub(filtered(x, BINOMIAL)).add(pooled).transpose([0, 2, 3, 1]);
  });
  const { spec, notes } = await loadPrior({ model: saved(model) });
  expect(spec.prior).toMatchObject({ layout: 'channels-last', multiple: 4, prediction: 'noise' });
  expect(notes.join()).toMatch(/taken to have prediction: noise, range: \[0, 1\], noiseLevel/);
  await expect(loadPrior({ model: saved(model), multiple: 2 })).rejects.toThrow(/Set it to 4/);
});

test('a trial finds a diffusion schedule', async () => {
  const { spec } = await loadPrior({ model: saved(diffusion()) });
  expect(spec.prior).toMatchObject({ schedule: 'vp', betaSchedule: 'linear', prediction: 'noise' });
});

test.each([
  [smooth, { prediction: 'noise' }, /looks wrong.* with .*prediction: image/],
  [smooth, { noiseLevel: 25 }, /looks wrong.* with .*noiseLevel: 0\.\d/],
  [smooth, { layout: 'channels-last' }, /^prior.layout: .*Set it to channels-first/],
  [smooth, { channels: 3 }, /^prior.channels: .*Set it to 1/],
  [smooth, { noiseInput: 'sigma' }, /^prior.noiseInput: .*Set it to none/],
  [smooth, { predicton: 'noise' }, /Did you mean prediction/],
  [diffusion, { convention: 'adm', prediction: 'v' }, /looks wrong.* with .*prediction: noise/],
  [diffusion, { convention: 'diffusers-flow' }, /looks wrong.* with .*schedule: vp/],
  [
    diffusion,
    { schedule: 'vp', prediction: 'velocity' },
    /^prior.prediction: velocity belongs to a flow/,
  ],
  [() => described({ version: 2 }), {}, /format 2, and this release reads up to 1/],
  [() => described({ range: [1, 0] }), {}, /metadata key posteriori, range/],
  [() => modelFrom(PICTURES, (x) => x.mul(-3)), {}, /does not denoise a trial picture/],
  [() => modelFrom(['n', 9], (x) => x), {}, /takes x \(float32 \[n, 9\]\)/],
])('a wrong network or description is refused with the remedy (%#)', async (make, keys, words) => {
  await expect(loadPrior({ model: saved(make()), ...keys })).rejects.toThrow(words);
});

test('job keys win over a sidecar, and that over the metadata', async () => {
  const folder = scratchFolder();
  const stored = { prediction: 'image', range: [0, 1], multiple: 2, noiseRange: [0.1, 0.2] };
  const model = saved(described(stored), folder);
  writeFiles(folder, { 'net.posteriori.yaml': 'multiple: 4\nnoiseLevel: 0.15\n' });
  const { spec, notes } = await loadPrior({ model, multiple: 8 });
  expect(spec.prior).toMatchObject({ multiple: 8, noiseLevel: 0.15, noiseRange: undefined });
  expect(notes).toEqual([]);
});

test('external weights are read into the model that travels', async () => {
  const folder = scratchFolder();
  const model = modelFrom(PICTURES, (x, graph) =>
    graph.node('Conv', [x, graph.parameter('w', [1, 1, 3, 3])], { pads: [1, 1, 1, 1] }, x.shape),
  );
  Object.assign(model.graph.initializer[0], {
    rawData: new Uint8Array(),
    dataLocation: 1,
    externalData: [{ $typeName: 'onnx.StringStringEntryProto', key: 'location', value: 'w.bin' }],
  });
  const path = saved(model, folder);
  await expect(loadPrior({ model: path })).rejects.toThrow(/w.bin does not exist/);
  writeFileSync(join(folder, 'w.bin'), Float32Array.from(BINOMIAL));
  const [{ notes }, inline] = [
    await loadPrior({ model: path }),
    await loadPrior({ model: filterFile() }),
  ];
  expect(notes).toEqual(inline.notes);
});

test('the shipped network describes itself, and passes its trial', async () => {
  const { spec, notes } = await loadPrior({});
  expect(spec.prior).toMatchObject({ channels: 1, noiseInput: 'sigma', prediction: 'image' });
  expect(spec.solver.kind).toBe('pnp-ula');
  expect(notes).toEqual([]);
});
