import type { ComponentChildren } from "preact";
import { Store, useStore } from "./store";

const address = new Store(location.pathname);
addEventListener("popstate", () => address.set(location.pathname));

export function navigate(to: string, { replace = false } = {}): void {
  history[replace ? "replaceState" : "pushState"](null, "", to);
  address.set(location.pathname);
  if (!replace) scrollTo(0, 0);
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

/** The address as segments: /console/orders/7 is ["console", "orders", "7"]. */
export function usePath(): string[] {
  return useStore(address).split("/").filter(Boolean).map(decoded);
}

interface LinkProps {
  to: string;
  current?: boolean;
  class?: string;
  children: ComponentChildren;
}

/** A link within the terminal, which changes the page without loading it again. */
export function Link({ to, current, children, ...rest }: LinkProps) {
  const follow = (event: MouseEvent) => {
    if (event.button || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(to);
  };
  return (
    <a href={to} aria-current={current ? "page" : undefined} onClick={follow} {...rest}>
      {children}
    </a>
  );
}
