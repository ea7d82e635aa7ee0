import { definitionOf, schemaOf } from '../../models/definition.ts';
import { operators } from '../../models/operators/list.ts';
import { flattenNested } from '../../models/options.ts';
import { sizeOf, spaceOf, spaceOfTensor, toPlanar } from '../../numerics/space.ts';
import { combine } from '../../numerics/vector.ts';
import { arraysOf } from '../../schedulers/job/packed.ts';
import { normalVector } from './vectors.ts';

/** An operator from job options. `extra` adds to its context. */
export function operatorOf(options, shape, arena, role = 'observation', extra = {}) {
  const files = new Map();
  const parsed = schemaOf(operators).parse(withFiles(options, '', files));
  for (const [field, array] of arraysOf(parsed)) {
    const given = files.get(array.source);
    const { shape: own, values = given.data } = given ?? flattenNested(array.source, field);
    array.bind({ ...given, shape: own, data: Float32Array.from(values) });
  }
  return definitionOf(operators, parsed).create(parsed, {
    given: { [role]: Array.isArray(shape) ? spaceOf(shape) : shape },
    arena,
    ...extra,
  });
}

/** Each array that is given as `{ shape, data }` becomes a file, named after its key. */
function withFiles(value, path, files) {
  if (value?.data) {
    files.set(`${path}.npy`, value);
    return `${path}.npy`;
  }
  if (typeof value !== 'object') {
    return value;
  }
  const entries = Object.entries(value).map(([key, child]) => [
    key,
    withFiles(child, path ? `${path}-${key}` : key, files),
  ]);
  return Array.isArray(value) ? entries.map(([, child]) => child) : Object.fromEntries(entries);
}

/** The result of `forward`, `adjoint`, `normal` or `start`, written over NaN. */
export function applied(operator, method, input, arena) {
  const out = arena.vector(sizeOf(method === 'forward' ? operator.range : operator.domain));
  operator[method](input, out.fill(Number.NaN));
  return out;
}

export function planar(tensor, arena) {
  const out = arena.vector(tensor.data.length);
  toPlanar(tensor.data, spaceOfTensor(tensor), out);
  return out;
}

/** A picture's measurement, with seeded Gaussian noise. */
export function measured(operator, picture, sigma, arena) {
  let x = planar(picture, arena);
  if (operator.window) {
    const whole = arena.vector(sizeOf(operator.domain));
    operator.window.extend(x, whole);
    x = whole;
  }
  const y = applied(operator, 'forward', x, arena);
  combine(y, 1, y, sigma, normalVector(arena, y.length, 77));
  return y;
}
