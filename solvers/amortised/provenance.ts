// What a generator was trained for. It travels in the ONNX file's metadata.
import { z } from 'zod';
import { metadataOf, type OnnxModel, withMetadata } from '../../models/networks/onnx/model.ts';
import type { Operator } from '../../models/operators/operator.ts';
import { Arena } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { RandomStream } from '../../numerics/random.ts';
import { shapeOf, sizeOf } from '../../numerics/space.ts';
import { sameShape } from '../../numerics/tensor.ts';
import { dot } from '../../numerics/vector.ts';

const KEY: string = 'posteriori.generator';
const VERSION: number = 1;
const PROBES: number = 8;
/** Far above rounding, and below the change from one more masked pixel in a million. */
const TOLERANCE: number = 1e-4;

const provenanceSchema = z.object({
  /** For messages only. */
  operator: z.string(),
  imprint: z.object({
    unknown: z.array(z.int()),
    observation: z.array(z.int()),
    response: z.array(z.number()).length(PROBES),
  }),
  noise: z.record(z.string(), z.number()),
  range: z.tuple([z.number(), z.number()]),
});

export type Provenance = z.output<typeof provenanceSchema>;
export type Imprint = Provenance['imprint'];

/** Knows an operator by what it does, ⟨wₖ, Av⟩ for fixed random v and wₖ, and not by its spelling. */
export function imprintOf(operator: Operator): Imprint {
  const { domain, range } = operator;
  return Arena.scoped((scratch) => {
    const random = new RandomStream({ seed: 0, purpose: 'imprint', shard: 0 }, scratch);
    const probe = scratch.vector(sizeOf(domain));
    const [measured, witness] = [0, 1].map(() => scratch.vector(sizeOf(range)));
    random.normals(probe);
    operator.forward(probe, measured);
    const response = Array.from({ length: PROBES }, () => {
      random.normals(witness);
      return dot(witness, measured);
    });
    return { unknown: shapeOf(domain), observation: shapeOf(range), response };
  });
}

export function sameImprint(a: Imprint, b: Imprint): boolean {
  const gap = Math.hypot(...a.response.map((value, k) => value - b.response[k]));
  return (
    sameShape(a.unknown, b.unknown) &&
    sameShape(a.observation, b.observation) &&
    gap <= TOLERANCE * Math.hypot(...a.response)
  );
}

export function withProvenance(model: OnnxModel, provenance: Provenance): OnnxModel {
  return withMetadata(model, { [KEY]: JSON.stringify({ version: VERSION, ...provenance }) });
}

function storedIn(model: OnnxModel): { version?: unknown } {
  try {
    return Object(JSON.parse(metadataOf(model)[KEY]));
  } catch {
    return {};
  }
}

export function provenanceOf(model: OnnxModel, field: string): Provenance {
  const stored = storedIn(model);
  if (Number(stored.version) > VERSION) {
    throw new InputError(
      field,
      `is a generator of format ${stored.version}, and this release reads up to ${VERSION}. Upgrade Posteriori.`,
    );
  }
  const parsed = provenanceSchema.safeParse(stored);
  if (!parsed.success) {
    throw new InputError(
      field,
      'is not a DAVI generator. Give the davi.onnx that `posteriori train` wrote.',
    );
  }
  return parsed.data;
}
