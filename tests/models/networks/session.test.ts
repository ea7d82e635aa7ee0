import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Piscina } from 'piscina';
import { expect, test } from 'vitest';
import { Graph } from '../../../models/networks/builder/graph.ts';
import { conv } from '../../../models/networks/builder/layers.ts';
import { encodeModel, withWeights } from '../../../models/networks/onnx/model.ts';
import { RUNTIME_VERSION } from '../../../models/networks/onnx/runtime.ts';
import { floats } from '../../../models/networks/onnx/values.ts';
import { parseDevice, Session } from '../../../models/networks/session.ts';
import { Arena } from '../../../numerics/arena.ts';
import { randomTensor, uniforms } from '../../support/gradients.ts';

function bytesOf(shape, formula) {
  const graph = new Graph();
  return encodeModel(graph.build({ y: formula(graph.input('x', shape)) }));
}

const doubling = () => bytesOf(['n'], (x) => x.mul(2));

test('the runtime is pinned to the release whose binding is called', () => {
  const { optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(optionalDependencies['onnxruntime-node']).toBe(RUNTIME_VERSION);
});

test('runs synchronously, on views of ordinary and of kernel memory', () => {
  const session = new Session(doubling());
  const doubled = (data) => [...session.run({ x: { shape: [data.length], data } }).y.data];
  expect(doubled(Float32Array.of(1, 2, 3).subarray(1))).toEqual([4, 6]);
  Arena.scoped((arena) => {
    const vector = arena.copyOf([1, 2, 3, 4]);
    expect(doubled(vector.subarray(0, 2))).toEqual([2, 4]);
    expect(doubled(vector.subarray(2))).toEqual([6, 8]);
    expect(doubled(vector)).toEqual([2, 4, 6, 8]);
  });
});

test('a sum does not depend on where its input lies in memory', () => {
  const session = new Session(bytesOf([999], (x) => x.sum()));
  const { data } = randomTensor([999], uniforms(1));
  const sums = [0, 1, 2, 3, 5].map((offset) => {
    const view = new Float32Array(1024).subarray(offset, offset + 999);
    view.set(data);
    return session.run({ x: { shape: [999], data: view } }).y.data[0];
  });
  expect(new Set(sums).size).toBe(1);
});

test('a session outlives eviction', () => {
  const sessions = Array.from({ length: 20 }, (_, k) => new Session(bytesOf([1], (x) => x.add(k))));
  const results = () => sessions.map((session) => session.run({ x: floats([0]) }).y.data[0]);
  expect(results()).toEqual([...sessions.keys()]);
  expect(results()).toEqual([...sessions.keys()]);
});

test('errors name the field and the cause', () => {
  const field = 'prior.model';
  expect(() => new Session(Buffer.from('a text file'), { field })).toThrow(
    /^prior.model: is not an ONNX/,
  );
  const unknown = bytesOf([1], (x) => x.apply('Imaginary'));
  expect(() => new Session(unknown, { field })).toThrow(/^prior.model: .*Imaginary/);
  const session = new Session(
    bytesOf([2], (x) => x.mul(2)),
    { field },
  );
  expect(() => session.run({})).toThrow(/input x that nothing feeds/);
  expect(() => session.run({ x: floats([1, 2, 3]) })).toThrow(/^prior.model: failed on x \[3\]/);
  expect(() => session.run({ x: { shape: [2], data: Float32Array.of(1) } })).toThrow(/failed on x/);
});

test('a missing GPU is an error with the remedy', () => {
  expect(() => new Session(doubling(), { device: 'cuda:99' })).toThrow(
    /^--device: cuda:99 .*onnxruntime-node-install=cuda12/,
  );
  expect(() => parseDevice('gpu')).toThrow(/^--device: .*cuda:0/);
});

test('denormal and negligible weights count as zero', () => {
  const graph = new Graph();
  const model = graph.build({ y: graph.input('x', [1, 1]).matMul(graph.parameter('w', [1, 4])) });
  const weights = new Map([['w', floats([1, 2 ** -30, 2 ** -50, 2 ** -140], [1, 4])]]);
  const session = new Session(encodeModel(withWeights(model, weights)));
  expect([...session.run({ x: floats([1], [1, 1]) }).y.data]).toEqual([1, 2 ** -30, 0, 0]);
});

test('threads of successive pools give the same bytes, and keep their denormals', async () => {
  const shape = [1, 16, 32, 32];
  const bytes = bytesOf(shape, (x) => conv(x, 'layer', { channels: 16 }));
  const job = { bytes, x: randomTensor(shape, uniforms(1)), tiny: 2 ** -70 };
  const expected = new Session(bytes).run({ x: job.x }).y.data;
  expect(Math.fround(job.tiny * job.tiny) * 2 ** 140).toBe(1);
  const filename = new URL('session-thread.js', import.meta.url).href;
  for (let round = 0; round < 2; round++) {
    const pool = new Piscina({ filename, minThreads: 2, maxThreads: 2, execArgv: [] });
    const results = await Promise.all(Array.from({ length: 4 }, () => pool.run(job)));
    await pool.destroy();
    for (const { y, denormal } of results) {
      expect(Buffer.from(y.buffer).equals(Buffer.from(expected.buffer))).toBe(true);
      expect(denormal * 2 ** 140).toBe(1);
    }
  }
});

test.each([
  ['theirs', 'ours'],
  ['ours', 'theirs'],
])('a program may use onnxruntime itself: %s, then %s', (...order) => {
  const program = `
    import { InferenceSession, Tensor } from 'onnxruntime-node';
    import { Session } from './dist/models/networks/session.js';
    const [bytes, data] = [Uint8Array.of(${doubling()}), Float32Array.of(21)];
    const ours = () => new Session(bytes).run({ x: { shape: [1], data } });
    const theirs = async () => (await InferenceSession.create(bytes)).run({ x: new Tensor(data) });
    for (const use of [${order}]) console.log((await use()).y.data[0]);`;
  const printed = execFileSync(process.execPath, ['--input-type=module'], { input: program });
  expect(`${printed}`).toBe('42\n42\n');
});
