import { useEffect, useRef } from "preact/hooks";

/** Single keys that act on the page, unless someone is typing or a dialog is open. */
export function useKeys(actions: Record<string, () => void>): void {
  const latest = useRef(actions);
  latest.current = actions;
  useEffect(() => {
    function press(event: KeyboardEvent) {
      const action = latest.current[event.key];
      const typing = (event.target as Element).matches(
        "input:not([type=checkbox]), textarea, select",
      );
      if (!action || typing || event.ctrlKey || event.metaKey || event.altKey) return;
      if (document.querySelector("dialog[open]")) return;
      event.preventDefault();
      action();
    }
    addEventListener("keydown", press);
    return () => removeEventListener("keydown", press);
  }, []);
}
