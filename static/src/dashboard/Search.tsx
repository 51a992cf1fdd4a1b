import { useEffect, useState } from "preact/hooks";
import { withQuery } from "../lib/http";
import { useLoad } from "../lib/load";
import { Link, navigate } from "../lib/router";
import { Field } from "../ui";
import { useKeys } from "./keys";
import { accountPath, counterPath } from "./labels";

interface Found {
  accounts: { account: string; name: string }[];
  counters: { counter: string; name: string; delisted: boolean }[];
}

const PAUSE_MS = 150;

/** Any trader or counter, by any part of its code or name. Enter goes to the first. */
export function Search() {
  const [typed, setTyped] = useState("");
  const [q, setQ] = useState("");
  const [going, setGoing] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setQ(typed.trim()), PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  useKeys({ "/": () => document.querySelector<HTMLElement>(".finder input")?.focus() });

  const { data, error } = useLoad<Found>(
    q ? withQuery("/surveillance/search", { q, limit: 8 }) : null,
  );
  const exact = (code: string) => Number(code.toLowerCase() === q.toLowerCase());
  const hits = [
    ...(data?.counters ?? []).map(({ counter, name, delisted }) => ({
      code: counter,
      about: `${delisted ? "Delisted counter" : "Counter"}: ${name}`,
      to: counterPath(counter),
    })),
    ...(data?.accounts ?? []).map(({ account, name }) => ({
      code: account,
      about: name ? `Account: ${name}` : "Account",
      to: accountPath(account),
    })),
  ].sort((a, b) => exact(b.code) - exact(a.code));

  useEffect(() => {
    if (!going || !data || q !== typed.trim()) return;
    setGoing(false);
    if (hits[0]) navigate(hits[0].to);
  }, [going, data]);

  return (
    <search class="finder">
      <Field
        bare
        label="Search"
        type="search"
        placeholder="Find account or counter"
        maxLength={200}
        value={typed}
        onValue={setTyped}
        onKeyDown={(event) => setGoing(event.key === "Enter")}
      />
      {q && (data || error) && (
        <ul class="panel" aria-label="Matches">
          {hits.map(({ code, about, to }) => (
            <li key={to}>
              <Link to={to}>
                <strong>{code}</strong> <span class="muted">{about}</span>
              </Link>
            </li>
          ))}
          {!hits.length && <li class="empty">{error ?? "No account or counter matches."}</li>}
        </ul>
      )}
    </search>
  );
}
