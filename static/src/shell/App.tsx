import { useEffect, useErrorBoundary } from "preact/hooks";
import { SignIn } from "../auth/SignIn";
import { link } from "../lib/feed";
import { explain } from "../lib/http";
import { Link, navigate, usePath } from "../lib/router";
import { useSession } from "../lib/session";
import { useStore } from "../lib/store";
import { venue } from "../lib/venue";
import { Downtimes } from "../notices";
import { RequiredEnrolment } from "../settings";
import { Banner, Page, Toasts } from "../ui";
import { Header } from "./Header";
import { admits, HOMES, SECTIONS } from "./sections";

export function App() {
  const user = useSession();
  const [first, ...path] = usePath();
  const arrived = first === "sign-in" && user !== null;
  const name = first ?? HOMES[user?.role ?? "visitor"];
  useEffect(() => {
    // What follows /sign-in is where to go afterwards.
    if (arrived) navigate(`/${path.map(encodeURIComponent).join("/")}`, { replace: true });
  }, [arrived]);
  return (
    <>
      <a class="skip button primary" href="#content">
        Skip to the content
      </a>
      <Header current={name} />
      <LinkWarning />
      <main id="content" tabIndex={-1}>
        {!arrived && <Content key={`${name} ${user?.account}`} name={name} path={path} />}
      </main>
      <Footer />
      <Toasts />
    </>
  );
}

function Content({ name, path }: { name: string; path: string[] }) {
  const user = useSession();
  const [failure, recover] = useErrorBoundary((error) => console.error(error));
  useEffect(() => recover, [location.pathname]);
  const section = SECTIONS.get(name);
  if (failure) return <DeadEnd title="This page failed" why={explain(failure)} />;
  if (user?.must_enrol) return <RequiredEnrolment />;
  if (section && admits(section, user?.role, venue().private_market_data)) {
    return <section.page path={path} />;
  }
  if (!section && name !== "sign-in") {
    return <DeadEnd title="No such page" why="Nothing is at this address." />;
  }
  if (!user) return <SignIn />;
  return <DeadEnd title="Not for this account" why={`Your role is ${user.role}.`} />;
}

function DeadEnd({ title, why }: { title: string; why: string }) {
  return (
    <Page title={title} lead={why} width="narrow">
      <Link to="/">Go to the start</Link>
    </Page>
  );
}

function LinkWarning() {
  const state = useStore(link);
  return (
    <div class={`link-warning ${state}`} role="status">
      <Downtimes />
      {state === "stale" && (
        <Banner tone="warn">
          <strong>Connection lost.</strong> The figures below are out of date. Reconnecting…
        </Banner>
      )}
      {state === "paused" && (
        <Banner tone="warn">
          <strong>The venue cannot take orders at the moment.</strong> Nothing has been lost, and it
          resumes by itself.
        </Banner>
      )}
    </div>
  );
}

function Footer() {
  const { title, schedule } = venue();
  return (
    <footer class="colophon">
      <span>
        {title} · times in {schedule.timezone.replaceAll("_", " ")}
      </span>
      <Link to="/terms">Terms</Link>
      <Link to="/verify">Verify a certificate</Link>
      <a href="/docs">API</a>
      <a href="/licences.txt">Licences</a>
      <a href="https://www.tradingview.com/" rel="noreferrer">
        TradingView Lightweight Charts™ © TradingView, Inc.
      </a>
    </footer>
  );
}
