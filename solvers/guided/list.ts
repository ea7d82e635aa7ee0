export const guidedSolvers = [] as const;
