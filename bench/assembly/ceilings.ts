// Loops that do nothing but one kind of work, to find how fast this machine can do it.

/** Eight independent sums, so that none waits for another. */
export function add(rounds: i32, seed: f32): f32 {
  const step = f32x4.splat(seed);
  let a = f32x4.splat(1);
  let b = f32x4.splat(2);
  let c = f32x4.splat(3);
  let d = f32x4.splat(4);
  let e = f32x4.splat(5);
  let f = f32x4.splat(6);
  let g = f32x4.splat(7);
  let h = f32x4.splat(8);
  for (let round = 0; round < rounds; round += 16) {
    a = f32x4.add(f32x4.add(a, step), step);
    b = f32x4.add(f32x4.add(b, step), step);
    c = f32x4.add(f32x4.add(c, step), step);
    d = f32x4.add(f32x4.add(d, step), step);
    e = f32x4.add(f32x4.add(e, step), step);
    f = f32x4.add(f32x4.add(f, step), step);
    g = f32x4.add(f32x4.add(g, step), step);
    h = f32x4.add(f32x4.add(h, step), step);
  }
  const left = f32x4.add(f32x4.add(a, b), f32x4.add(c, d));
  return f32x4.extract_lane(f32x4.add(left, f32x4.add(f32x4.add(e, f), f32x4.add(g, h))), 0);
}

/** A root and a division, which share one unit. */
export function root(rounds: i32, seed: f32): f32 {
  const step = f32x4.splat(seed);
  let x = step;
  let sum = step;
  for (let round = 0; round < rounds; round++) {
    sum = f32x4.add(sum, f32x4.div(step, f32x4.sqrt(x)));
    x = f32x4.add(x, step);
  }
  return f32x4.extract_lane(sum, 0);
}
