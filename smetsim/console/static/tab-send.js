export function mount() {}
export function refresh() {}
