import { useMemo, useState } from "preact/hooks";

/** Like `useState`, but the value is forgotten when `resetKey` changes, also if that key comes back later. */
export function useResettingState<Value>(resetKey: string): [Value | undefined, (value: Value | undefined) => void] {
  const period = useMemo(() => ({}), [resetKey]);
  const [state, setState] = useState<{ period: object; value: Value | undefined }>();
  return [state?.period === period ? state.value : undefined, (value) => setState({ period, value })];
}
