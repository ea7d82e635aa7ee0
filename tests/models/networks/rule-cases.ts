import { floats, integers } from '../../../models/networks/onnx/values.ts';

// A case is one node. A shape among its inputs is a real array to differentiate by, a literal is
// a constant, and null skips an input.

const one = (operator, inputs, attributes = {}, more = {}) => ({
  operator,
  inputs,
  attributes,
  ...more,
});
const each = (operators, ...rest) => operators.split(' ').map((name) => one(name, ...rest));
const ints = (...list) => integers(list);
const shaped = (shape, ...list) => ({ ...integers(list), shape });
const scalar = (value) => floats([value], []);

const POSITIVE = { range: [1.2, 3] };
const SMALL = { range: [-0.8, 0.8] };
const OLD = { opset: 9 };
const BLOCK = [2, 3, 4];
const PICTURE = [2, 2, 6, 5];

const elementwise = [
  ...each('Neg Abs Exp Erf Sin Cos Atan Sinh Cosh Asinh Identity Dropout', [BLOCK]),
  ...each('Reciprocal Sqrt Log Acosh', [BLOCK], {}, POSITIVE),
  ...each('Tan Asin Acos Atanh', [BLOCK], {}, SMALL),
  ...each('Relu LeakyRelu ThresholdedRelu Elu Celu Selu Sigmoid Tanh', [BLOCK]),
  ...each('HardSigmoid HardSwish Softplus Softsign Mish', [BLOCK], {}, { range: [-4, 4.2] }),
  ...each('LeakyRelu Elu Celu Selu HardSigmoid ThresholdedRelu', [BLOCK], { alpha: 0.7 }),
  one('LeakyRelu', [BLOCK], { alpha: -0.5 }),
  one('Gelu', [BLOCK], {}, { opset: 20 }),
  one('Gelu', [BLOCK], { approximate: 'tanh' }, { opset: 20 }),
  one('PRelu', [BLOCK, [3, 1]]),
  ...each('Add Sub Mul Max Min', [
    [2, 1, 4],
    [3, 1],
  ]),
  ...each('Add Mul', [BLOCK, []]),
  ...each(
    'Div Pow',
    [
      [2, 1, 4],
      [3, 1],
    ],
    {},
    POSITIVE,
  ),
  one('Pow', [BLOCK, shaped([], 3)]),
  one('Pow', [BLOCK, scalar(2)]),
  ...each('Sum Mean', [BLOCK, BLOCK, BLOCK]),
  one('Where', [{ cast: 9, ...ints(1, 0, 0, 1) }, [3, 1], BLOCK]),
  one('Clip', [BLOCK, scalar(-0.5), scalar(1)]),
  one('Clip', [BLOCK, null, []]),
  one('Clip', [BLOCK, []]),
  one('Clip', [BLOCK], { max: 0.5 }, OLD),
  one('Dropout', [BLOCK], { ratio: 0.5 }, OLD),
  one('Cast', [BLOCK], { to: 1 }),
  one('CastLike', [BLOCK, scalar(1)]),
  ...each('Softmax LogSoftmax', [BLOCK]),
  ...each('Softmax LogSoftmax', [BLOCK], { axis: 1 }),
  ...each('Softmax LogSoftmax', [BLOCK], {}, OLD),
];

const REDUCERS =
  'ReduceSum ReduceMean ReduceMax ReduceMin ReduceProd ReduceSumSquare ReduceL1 ReduceL2 ReduceLogSumExp';

const reductions = [
  ...each(REDUCERS, [BLOCK, ints(0, -1)], { keepdims: 0 }),
  ...each(REDUCERS, [BLOCK], { axes: [1] }, OLD),
  ...each('ReduceSum ReduceMean', [BLOCK]),
  one('ReduceSum', [BLOCK], { noop_with_empty_axes: 1 }),
  one('ReduceProd', [BLOCK, ints(1)], {}, { zeroes: [0, 1, 5] }),
  one('ReduceLogSum', [BLOCK, ints(1)], {}, POSITIVE),
  ...each('GlobalAveragePool GlobalMaxPool', [PICTURE]),
  one('CumSum', [BLOCK, shaped([], 1)], { exclusive: 1 }),
];

const normalisations = [
  one('BatchNormalization', [PICTURE, [2], [2], [2], [2]], { epsilon: 0.3 }, POSITIVE),
  one('BatchNormalization', [[4, 3], [3], [3], [3], [3]], {}, { ...POSITIVE, ...OLD }),
  one('InstanceNormalization', [PICTURE, [2], [2]], { epsilon: 0.3 }),
  one('GroupNormalization', [[2, 6, 2, 3], [6], [6]], { num_groups: 2 }, { opset: 21 }),
  one('LayerNormalization', [BLOCK, [4], [4]]),
  one('LayerNormalization', [BLOCK, [3, 4]], { axis: 1, epsilon: 0.3 }),
  one('LpNormalization', [BLOCK], { axis: 1 }),
  one('LpNormalization', [BLOCK], { p: 1 }),
];

const products = [
  ...[
    [BLOCK, [4, 5]],
    [
      [2, 1, 3, 4],
      [3, 4, 2],
    ],
    [
      [3, 4],
      [2, 4, 5],
    ],
    [[3], BLOCK],
    [BLOCK, [4]],
    [[4], [4]],
  ].map((inputs) => one('MatMul', inputs)),
  one('Gemm', [[3, 4], [4, 5], [5]], { alpha: 0.5, beta: 2 }),
  one(
    'Gemm',
    [
      [3, 4],
      [5, 4],
      [3, 1],
    ],
    { transB: 1 },
  ),
  one(
    'Gemm',
    [
      [4, 3],
      [4, 5],
    ],
    { transA: 1 },
  ),
  one(
    'Gemm',
    [
      [4, 3],
      [5, 4],
    ],
    { transA: 1, transB: 1 },
  ),
  one('Einsum', [BLOCK, [2, 3, 5]], { equation: 'bct, bcs -> bts' }),
  one('Einsum', [BLOCK, [2, 4, 5]], { equation: '...ij,...jk' }),
  one('Einsum', [BLOCK], { equation: 'ijk->ki' }),
];

const layout = [
  one('Reshape', [BLOCK, ints(0, -1)]),
  one('Flatten', [BLOCK]),
  one('Squeeze', [[2, 1, 3]], { axes: [1] }, OLD),
  one('Unsqueeze', [BLOCK], { axes: [0, 2] }, OLD),
  one('Transpose', [BLOCK], { perm: [1, 2, 0] }),
  one('Transpose', [BLOCK]),
  one('Expand', [[3, 1], ints(2, 1, 4)]),
  one('Tile', [BLOCK, ints(2, 1, 3)]),
  one('Concat', [BLOCK, [2, 1, 4], BLOCK], { axis: -2 }),
  one('Split', [BLOCK], { axis: 2 }, { opset: 13, outputs: 2 }),
  one('Split', [BLOCK], { axis: 1, split: [1, 2] }, { ...OLD, outputs: 2 }),
  one('DepthToSpace', [[2, 8, 2, 3]], { blocksize: 2 }),
  one('DepthToSpace', [[2, 8, 2, 3]], { blocksize: 2, mode: 'CRD' }),
  one('SpaceToDepth', [[2, 2, 4, 6]], { blocksize: 2 }),
  one('Trilu', [BLOCK, shaped([], 1)], { upper: 0 }),
];

const indexing = [
  one('Slice', [PICTURE, ints(1, -4), ints(2 ** 50, -1), ints(2, -1), ints(2, 1)]),
  one('Slice', [PICTURE, ints(9, -2), ints(-9, 0), ints(2, 3), ints(-2, -1)]),
  one('Slice', [BLOCK], { starts: [0, 1], ends: [1, 9] }, OLD),
  ...['constant', 'reflect', 'edge', 'wrap'].map((mode) =>
    one('Pad', [PICTURE, ints(0, 0, 2, 0, 0, 0, 3, 4)], { mode }, { opset: 19 }),
  ),
  one('Pad', [BLOCK, ints(2, -1, -1, 1), [], ints(-1, 1)]),
  one('Pad', [BLOCK], { pads: [0, 1, 2, 0, 0, 1], value: 3 }, OLD),
  one('Gather', [BLOCK, shaped([2, 2], 0, -1, 2, 0)], { axis: 1 }),
  one('Gather', [BLOCK, shaped([], 1)]),
  one('GatherElements', [[2, 3], shaped([2, 2], 0, 0, 2, 1)], { axis: 1 }),
  one('GatherND', [BLOCK, shaped([3, 2], 0, 1, 1, 2, 0, 1)]),
  one('ScatterND', [BLOCK, shaped([2, 2], 0, 1, 1, 2), [2, 4]]),
];

const resampling = [
  ...['nearest', 'linear', 'cubic'].flatMap((mode) =>
    ['half_pixel', 'pytorch_half_pixel', 'align_corners', 'asymmetric'].flatMap((coordinates) => {
      const attributes = { mode, coordinate_transformation_mode: coordinates };
      return [
        one('Resize', [PICTURE, null, floats([1, 1, 2, 3])], attributes),
        one('Resize', [PICTURE, null, floats([1, 1, 0.6, 1.7])], attributes),
        one('Resize', [PICTURE, null, null, ints(2, 2, 9, 5)], attributes),
      ];
    }),
  ),
  one('Resize', [PICTURE, null, floats([0.5, 0.5])], {
    mode: 'linear',
    antialias: 1,
    axes: [2, 3],
  }),
  one('Resize', [PICTURE, floats([]), floats([]), ints(2, 2, 12, 10)], {}, { opset: 11 }),
  one('Resize', [[1, 3, 4, 2], null, floats([1, 2, 2, 1])], { mode: 'linear' }),
  one('Resize', [[1, 2, 2, 3, 2], null, floats([1, 1, 2, 2, 2])], { mode: 'linear' }),
  one('Resize', [PICTURE, floats([1, 1, 2, 2])], { mode: 'linear' }, { opset: 10 }),
  one('Upsample', [PICTURE, floats([1, 1, 2, 2])], {}, OLD),
  one('Upsample', [PICTURE], { scales: [1, 1, 2, 3], mode: 'linear' }, { opset: 8 }),
  ...[
    [[1, 2, 4, 6], { kernel_shape: [2, 2], strides: [2, 2] }],
    [PICTURE, { kernel_shape: [2, 2], strides: [2, 2] }],
    [PICTURE, { kernel_shape: [3, 2], strides: [2, 2], pads: [1, 0, 1, 1], ceil_mode: 1 }],
    [PICTURE, { kernel_shape: [3, 2], auto_pad: 'SAME_UPPER' }],
    [[2, 2, 9], { kernel_shape: [2], dilations: [2] }],
    [[1, 2, 3, 4, 4], { kernel_shape: [2, 2, 2] }],
  ].flatMap(([shape, attributes]) =>
    each('AveragePool MaxPool', [shape], attributes, { opset: 19 }),
  ),
  one('AveragePool', [PICTURE], { kernel_shape: [3, 3], pads: [1, 1, 1, 1], count_include_pad: 1 }),
];

const WIDE = [2, 4, 7, 6];

const convolutions = [
  ...[
    [[3, 3], { pads: [1, 1, 1, 1] }],
    [[1, 1], {}],
    [[1, 1], { strides: [2, 2] }],
    [[2, 2], { strides: [2, 2] }],
    [[3, 2], { pads: [0, 3, 2, 1] }],
    [[3, 3], { strides: [2, 3], pads: [1, 0, 0, 1] }],
    [[3, 2], { dilations: [2, 3], pads: [2, 1, 2, 1] }],
    [[3, 2], { dilations: [2, 1], strides: [1, 2] }],
    [[4, 3], { auto_pad: 'SAME_UPPER', strides: [2, 2] }],
    [[4, 2], { auto_pad: 'SAME_LOWER' }],
    [[3, 3], { auto_pad: 'VALID', strides: [2, 2] }],
  ].flatMap(([taps, attributes]) => [
    one('Conv', [WIDE, [6, 4, ...taps], [6]], attributes),
    one('Conv', [WIDE, [6, 2, ...taps]], { ...attributes, group: 2 }),
    one('ConvTranspose', [WIDE, [4, 3, ...taps], [3]], attributes),
    one('ConvTranspose', [WIDE, [4, 3, ...taps]], { ...attributes, group: 2 }),
  ]),
  one('Conv', [[2, 20, 5, 6], [35, 20, 3, 3], [35]], { pads: [1, 1, 1, 1] }),
  one('Conv', [[2, 32, 4, 4], [16, 32, 1, 1], [16]]),
  one('Conv', [[19, 17, 3, 4], [5, 17, 3, 2], [5]], { pads: [1, 0, 1, 1] }),
  one(
    'Conv',
    [
      [2, 32, 4, 4],
      [32, 32, 2, 2],
    ],
    { strides: [2, 2] },
  ),
  one('Conv', [[2, 16, 6, 6], [1, 16, 3, 3], [1]], { pads: [1, 1, 1, 1] }),
  one('Conv', [[2, 1, 6, 6], [16, 1, 3, 3], [16]], { pads: [1, 1, 1, 1] }),
  one('Conv', [WIDE, [4, 1, 3, 3]], { group: 4, pads: [1, 1, 1, 1] }),
  one(
    'Conv',
    [
      [2, 3, 1, 2],
      [2, 3, 5, 5],
    ],
    { pads: [2, 2, 2, 2] },
  ),
  one(
    'Conv',
    [
      [2, 12, 3, 4],
      [10, 6, 3, 3],
    ],
    { group: 2, pads: [1, 1, 1, 1] },
  ),
  one(
    'Conv',
    [
      [2, 3, 1, 2],
      [2, 3, 3, 3],
    ],
    { dilations: [4, 4], pads: [4, 4, 4, 4] },
  ),
  one(
    'Conv',
    [
      [2, 1, 2, 9],
      [2, 1, 3, 3],
    ],
    { dilations: [4, 4], pads: [4, 4, 4, 4] },
  ),
  one('Conv', [[2, 3, 9], [2, 3, 3], [2]], { strides: [2] }),
  one(
    'Conv',
    [
      [2, 3, 9],
      [2, 3, 3],
    ],
    { pads: [2, 0] },
  ),
  one('Conv', [[2, 2, 4, 5, 3], [3, 2, 3, 2, 3], [3]], { pads: [1, 0, 1, 1, 1, 1] }),
  one(
    'Conv',
    [
      [1, 2, 4, 5, 4],
      [3, 2, 2, 2, 2],
    ],
    { strides: [2, 1, 2] },
  ),
  one('ConvTranspose', [WIDE, [4, 2, 3, 3]], {
    strides: [2, 2],
    pads: [1, 1, 1, 1],
    output_padding: [1, 1],
  }),
  one('ConvTranspose', [WIDE, [4, 2, 2, 2]], { strides: [3, 3], output_padding: [2, 1] }),
  one('ConvTranspose', [WIDE, [4, 2, 3, 3]], { strides: [2, 2], output_shape: [14, 12] }),
  one('ConvTranspose', [WIDE, [4, 2, 3, 3]], {
    strides: [2, 2],
    output_padding: [1, 1],
    auto_pad: 'SAME_UPPER',
  }),
  one(
    'ConvTranspose',
    [
      [2, 3, 5],
      [3, 2, 4],
    ],
    { strides: [2], pads: [1, 1] },
  ),
  one(
    'ConvTranspose',
    [
      [1, 2, 2, 3, 2],
      [2, 3, 2, 2, 2],
    ],
    { strides: [2, 2, 2] },
  ),
];

export const CASES = [
  ...elementwise,
  ...reductions,
  ...normalisations,
  ...products,
  ...layout,
  ...indexing,
  ...resampling,
  ...convolutions,
];
