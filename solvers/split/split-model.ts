import type { Model } from '../../models/model.ts';
import type { Arena, Vector } from '../../numerics/arena.ts';
import { ConjugateGradients, type Stopping } from '../../numerics/conjugate-gradients.ts';
import { InputError } from '../../numerics/failure.ts';
import type { RandomStream } from '../../numerics/random.ts';
import { combine, combine3, scale } from '../../numerics/vector.ts';
import type { Target } from '../langevin/target.ts';

/** The system's condition number is 1 + ρ²‖A‖²/σ², usually below 3, so few iterations are run. */
const STOPPING: Stopping = { tolerance: 1e-4, iterations: 500 };

/**
 * The split model p(x, z | y) ∝ exp(−f(x) − θᵀg(z) − |x − z|²/(2ρ²)) of Vono et al. (2019).
 * Given z, x is Gaussian with precision Q = AᵀA/σ² + I/ρ² and mean m(z) = Q⁻¹(Aᵀy/σ² + z/ρ²).
 * With the shift σ²/ρ², Q⁻¹ = σ²(AᵀA + shift·I)⁻¹.
 */
export class SplitModel {
  private readonly quadratic: { readonly sigma: number };
  private readonly backProjection: Vector;
  private readonly right: Vector;
  private readonly noise: Vector;
  private readonly dataNoise: Vector;
  private iterative: ConjugateGradients | undefined;

  /** `coupling` is ρ². Estimation changes it between steps. */
  constructor(
    readonly model: Model,
    public coupling: number,
    private readonly arena: Arena,
    private readonly stopping: Stopping = STOPPING,
  ) {
    const { quadratic } = model.likelihood;
    if (!quadratic) {
      throw new InputError('solver.kind', 'the split solvers need Gaussian noise. Use uhmc.');
    }
    this.quadratic = quadratic;
    this.backProjection = quadratic.backProjection;
    this.right = arena.vector(model.size);
    this.noise = arena.vector(model.size);
    this.dataNoise = arena.vector(model.observation.length);
  }

  /** Takes `y` as the observation from now on, in the model's likelihood too. */
  observe(y: Vector): void {
    this.model.operator.adjoint(y, this.backProjection);
  }

  /** Estimation may change it between steps. */
  private get sigma(): number {
    return this.quadratic.sigma;
  }

  private get shift(): number {
    return this.sigma ** 2 / this.coupling;
  }

  /** out = (AᵀA + shift·I)⁻¹ b */
  solve(b: Vector, out: Vector): void {
    const { resolvent } = this.model.operator;
    if (resolvent) {
      resolvent.solve(this.shift, b, out);
    } else {
      this.iterative ??= new ConjugateGradients(
        b.length,
        this.shifted.bind(this),
        this.stopping,
        this.arena,
      );
      this.iterative.solve(b, out);
    }
  }

  private shifted(x: Vector, out: Vector): void {
    this.model.operator.normal(x, out);
    combine(out, 1, out, this.shift, x);
  }

  /**
   * out = m(z) − z = (AᵀA + shift·I)⁻¹ Aᵀ(y − Az). Solving for the small offset, and not for m(z),
   * keeps the solve's relative error from being multiplied by the picture's brightness.
   */
  offset(z: Vector, out: Vector): void {
    this.misfit(z, this.right);
    this.solve(this.right, out);
  }

  /** z ← m(z) + the solution for `extra`, which is overwritten. A direct solve needs no offset. */
  moveToMean(z: Vector, extra: Vector): void {
    if (this.model.operator.resolvent) {
      combine3(extra, 1, extra, 1, this.backProjection, this.shift, z);
      this.solve(extra, z);
    } else {
      this.misfit(z, this.right);
      combine(this.right, 1, this.right, 1, extra);
      this.solve(this.right, extra);
      combine(z, 1, z, 1, extra);
    }
  }

  /** out = Aᵀ(y − Az) */
  private misfit(z: Vector, out: Vector): void {
    this.model.operator.normal(z, out);
    combine(out, 1, this.backProjection, -1, out);
  }

  /** x += a draw of N(0, Q⁻¹). */
  perturb(x: Vector, random: RandomStream): void {
    this.disturbance(random, this.right);
    this.solve(this.right, this.noise);
    combine(x, 1, x, 1, this.noise);
  }

  /** out = σ²(Aᵀζ₁/σ + ζ₂/ρ), which `solve` turns into a draw of N(0, Q⁻¹). */
  disturbance(random: RandomStream, out: Vector): void {
    const { noise, dataNoise } = this;
    random.normals(dataNoise);
    random.normals(noise);
    this.model.operator.adjoint(dataNoise, out);
    combine(out, this.sigma, out, this.sigma * Math.sqrt(this.shift), noise);
  }

  /** out = diag(Q⁻¹), where the operator has it in closed form. */
  conditionalVariance(out: Vector): Vector | undefined {
    const { resolvent } = this.model.operator;
    resolvent?.diagonal(this.shift, out);
    scale(out, this.sigma ** 2, out);
    return resolvent && out;
  }

  /**
   * The marginal of z, with ∇U = (z − x)/ρ² + P(z). `offset` gives x − z, for x = m(z) unless a
   * draw stands in for it.
   */
  target(offset: (z: Vector, out: Vector) => void = this.offset.bind(this)): Target {
    const { size, likelihood, prior, smoothing } = this.model;
    const relaxed = (curvature: number): number => 1 / (this.coupling + 1 / curvature);
    return {
      size,
      lipschitz: (): number =>
        relaxed(likelihood.curvature.greatest) + prior.lipschitz(smoothing()),
      variance: (widening = 1): number =>
        1 / (relaxed(likelihood.curvature.least) + 1 / (widening * prior.variance())),
      gradient: (z, out): void => {
        offset(z, out);
        scale(out, -1 / this.coupling, out);
        prior.addGradient(z, smoothing(), out);
      },
    };
  }
}
