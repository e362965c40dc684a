// What the type-checked scripts use of the page's other scripts.

declare const commands: {
  call(command: Record<string, unknown>): Promise<void>;
  attempt(work: () => Promise<unknown>): Promise<void>;
  apply(reply: object): void;
  toast(text: string | Node, options?: { error: boolean }): void;
};
declare const longview: {
  parameters(): Record<string, string | undefined>;
  set(changes: Record<string, string | null>): void;
};
declare const current: { page(): Promise<void> };
declare const dash_ag_grid: { getApiAsync(id: object): Promise<GridApi> };

interface GridApi {
  addEventListener(type: "bodyScroll", listener: (event: { direction: string; left: number }) => void): void;
  ensureColumnVisible(column: string, position: "start"): void;
  getDisplayedCenterColumns(): { getColId(): string; getLeft(): number; getActualWidth(): number }[];
  refreshInfiniteCache(): void;
}

interface Window {
  choices: object;
  components: Record<string, unknown>;
  dashAgGridComponentFunctions: Record<string, unknown>;
  dashAgGridFunctions: Record<string, unknown>;
  fetching: object;
}
