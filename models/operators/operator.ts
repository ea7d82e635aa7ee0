import type { z } from 'zod';
import { Arena, type Vector } from '../../numerics/arena.ts';
import { InputError } from '../../numerics/failure.ts';
import { type Space, sizeOf } from '../../numerics/space.ts';
import type { Definition, OptionsSchema, PartOptions } from '../definition.ts';
import type { Range } from '../networks/denoiser/units.ts';

/**
 * What an operator can do beyond its forward map. One with an `adjoint` is linear, and so has a
 * `vjp` too. `svd` means that `Operator.svd` is there.
 */
export type OperatorCapability = 'adjoint' | 'vjp' | 'svd';

/**
 * An instrument A, linear unless it says otherwise. Methods write into `out`, which is never their
 * input, and allocate nothing after their first call.
 */
export interface Operator {
  /** Where the unknown x lives. */
  readonly domain: Space;
  /** Where the measurement y lives. */
  readonly range: Space;
  /** Bounds on the eigenvalues of AᵀA: `least` may be 0, and `greatest` is at least ‖A‖². */
  readonly spectrum: { readonly least: number; readonly greatest: number };
  /** out = Ax */
  forward(x: Vector, out: Vector): void;
  /** As `forward`, for several unknowns one after another. Present where that is faster. */
  readonly forwardBatch?: (x: Vector, out: Vector) => void;
  /** Set where A need not be linear, and `adjoint`, `normal` and `start` must not be called. */
  readonly isForwardOnly?: boolean;
  /**
   * out = (∂A/∂x)ᵀ cotangent, at x. Present where A is not linear but has a derivative: `adjoint`
   * and `normal` must then not be called, and `spectrum` bounds the Jacobian's. Where that has no
   * bound, it is an estimate for unknowns that fit the observation.
   *
   * `followsForward` promises that the last call was `forward` at this x, whose work may be reused.
   */
  readonly vjp?: (x: Vector, cotangent: Vector, out: Vector, followsForward?: boolean) => void;
  /** out = Aᵀy */
  adjoint(y: Vector, out: Vector): void;
  /** out = AᵀAx, the samplers' hot path. */
  normal(x: Vector, out: Vector): void;
  /** A naive reconstruction, at which chains start. */
  start(y: Vector, out: Vector): void;
  /** Present where AᵀA + shift·I has a direct inverse. Without it, conjugate gradients serve. */
  readonly resolvent?: Resolvent;
  /** Present where A has a singular value decomposition that is quick to apply. */
  readonly svd?: () => SingularSystem;
  /** Present where the picture that the user gets back is a part of the unknown, or its magnitude. */
  readonly window?: Window;
  /** Present where A = SB, and B and S are easier to solve with apart. */
  readonly stages?: readonly [first: Operator, second: Operator];
  /** Set where each entry of y depends on the same entry of x alone. */
  readonly isEntrywise?: boolean;
  /** Present where the user's file holds raw readings, from which y is worked out. */
  readonly correction?: Correction;
  /** The numbers that the job leaves on `auto`, as found in the observation, under their keys. */
  readonly estimates?: { readonly [key: string]: number };
  /** Present where y has entries that were never measured. Zeroes them in place, even if NaN. */
  clearUnobserved?(y: Vector): void;
  /** The standard deviation of white noise in y, or undefined where y alone cannot tell. */
  estimateNoise(y: Vector): number | undefined;
  /** Set where `estimateNoise` skips the entries that are NaN. */
  readonly allowsGaps?: boolean;
}

export interface Resolvent {
  /** out = (AᵀA + shift·I)⁻¹ b. It is fastest when the shift repeats. */
  solve(shift: number, b: Vector, out: Vector): void;
  /** out = the diagonal of (AᵀA + shift·I)⁻¹ */
  diagonal(shift: number, out: Vector): void;
}

/** A = USVᵀ, with V square. */
export interface SingularSystem {
  /** One for each coordinate of Vᵀx, in no order. It is 0 where A sees nothing. */
  readonly values: Float64Array;
  /** out = Vᵀx */
  toBasis(x: Vector, out: Vector): void;
  /** out = V·coordinates */
  fromBasis(coordinates: Vector, out: Vector): void;
  /** out = Uᵀy, and 0 where the singular value is. Returns the squared length of the rest of y. */
  project(y: Vector, out: Float64Array): number;
}

export interface Window {
  readonly space: Space;
  /** out = the part of x that is reported. */
  crop(x: Vector, out: Vector): void;
  /** A plausible whole x around a picture, for simulating its measurement. */
  extend(picture: Vector, out: Vector): void;
}

/** Both work in place. */
export interface Correction {
  /** Readings that say nothing become NaN. */
  apply(readings: Vector): void;
  undo(y: Vector): void;
}

export interface OperatorContext {
  /** The observation's space when solving; the clean picture's when simulating. */
  readonly given: { readonly observation: Space } | { readonly picture: Space };
  /** The observation, when solving. It may hold NaN, and must not be changed. */
  readonly measured?: () => Vector;
  /** The job's black and white. */
  readonly range?: Range;
  readonly arena: Arena;
}

export interface OperatorDefinition<Schema extends OptionsSchema = OptionsSchema>
  extends Definition<Schema> {
  /** By default, the adjoint alone. */
  offers?(options: z.output<Schema>): readonly OperatorCapability[];
  /** Set where the observation and the picture may be complex. */
  readonly takesComplex?: boolean;
  /** Throws an InputError where the options do not fit the data. Must be quick. */
  create(options: z.output<Schema>, context: OperatorContext): Operator;
  /** Warnings about options that are valid, and probably not what the user meant. */
  review?(options: z.output<Schema>): string[];
}

/** `definition.create`, which a complex array reaches only if it takes one. */
export function createOperator(
  definition: OperatorDefinition,
  options: PartOptions,
  context: OperatorContext,
): Operator {
  if (givenSpace(context).isComplex && !definition.takesComplex) {
    throw new InputError(
      'observation' in context.given ? 'observation' : 'truth',
      `is complex, and the operator ${options.kind} takes real values. Use the operator mri by ` +
        'itself, or save the magnitude or the real part.',
    );
  }
  return definition.create(options, context);
}

/** Stands for `adjoint` and `normal` in an operator that is not linear. */
export function noAdjoint(): never {
  throw new Error('A nonlinear operator has no adjoint.');
}

export function isLinear(operator: Operator): boolean {
  return !operator.isForwardOnly && !operator.vjp;
}

/** out = (∂A/∂x)ᵀ cotangent, at x, whether or not A is linear. */
export function pullBack(
  operator: Operator,
  x: Vector,
  cotangent: Vector,
  out: Vector,
  followsForward: boolean = false,
): void {
  if (operator.vjp) {
    operator.vjp(x, cotangent, out, followsForward);
  } else {
    operator.adjoint(cotangent, out);
  }
}

/** 1 where an entry of y is measured, and 0 elsewhere. */
export function measuredEntries(operator: Pick<Operator, 'range' | 'clearUnobserved'>): Uint8Array {
  return Arena.scoped((scratch) => {
    const ones = scratch.vector(sizeOf(operator.range)).fill(1);
    operator.clearUnobserved?.(ones);
    return Uint8Array.from(ones);
  });
}

/** The given space, for an operator whose pictures and measurements have one shape. */
export function givenSpace({ given }: OperatorContext): Space {
  return 'observation' in given ? given.observation : given.picture;
}

/** The space of the maps that the user gets. */
export function reportedSpace(operator: Operator): Space {
  return operator.window?.space ?? operator.domain;
}
