import type { ComponentChildren } from "preact";
import { useEffect, useId, useRef } from "preact/hooks";
import { Link } from "../lib/router";
import { usePhone } from "../lib/screen";
import type { Choices } from "./fields";

interface TabsProps<T extends string> {
  label: string;
  tabs: Choices<T>;
  value: T;
  onValue: (value: T) => void;
  actions?: ComponentChildren;
  /** The chosen tab's content. */
  children: ComponentChildren;
}

const STEPS: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1 };

export function Tabs<T extends string>(props: TabsProps<T>) {
  const { label, tabs, value, onValue, actions, children } = props;
  const id = useId();
  const phone = usePhone();
  function choose(tab: T) {
    onValue(tab);
    // The bars at the foot of a phone's screen would otherwise cover what the tab opens.
    const whole = document.getElementById(id)?.parentElement;
    if (phone) requestAnimationFrame(() => whole?.scrollIntoView({ block: "nearest" }));
  }
  const step = (event: KeyboardEvent) => {
    const by = STEPS[event.key];
    const next = by && tabs.at((tabs.findIndex(([tab]) => tab === value) + by) % tabs.length);
    if (!next) return;
    choose(next[0]);
    document.getElementById(`${id}-${next[0]}`)?.focus();
  };
  return (
    <>
      <div class="tab-bar">
        <div class="tabs" role="tablist" aria-label={label} onKeyDown={step}>
          {tabs.map(([tab, text]) => (
            <button
              key={tab}
              id={`${id}-${tab}`}
              type="button"
              role="tab"
              aria-selected={tab === value}
              aria-controls={id}
              tabIndex={tab === value ? 0 : -1}
              onClick={() => choose(tab)}
            >
              {text}
            </button>
          ))}
        </div>
        {actions && <div class="row">{actions}</div>}
      </div>
      <div id={id} class="tab-panel" role="tabpanel" aria-labelledby={`${id}-${value}`}>
        {children}
      </div>
    </>
  );
}

interface SubNavProps {
  label: string;
  /** Each link goes to `base/value`. */
  base: string;
  links: Choices<string>;
  value: string;
}

/** Tabs that are pages, each with its own address. */
export function SubNav({ label, base, links, value }: SubNavProps) {
  const bar = useRef<HTMLElement | null>(null);
  useEffect(() => {
    const current = bar.current?.querySelector<HTMLElement>("[aria-current]");
    if (bar.current && current)
      bar.current.scrollLeft = current.offsetLeft - bar.current.clientWidth / 3;
  }, [value]);
  return (
    <nav ref={bar} class="tabs" aria-label={label}>
      {links.map(([page, text]) => (
        <Link key={page} to={`${base}/${page}`} current={page === value}>
          {text}
        </Link>
      ))}
    </nav>
  );
}
