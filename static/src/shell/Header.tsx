import { link } from "../lib/feed";
import { remove } from "../lib/http";
import { theme } from "../lib/preferences";
import { Link, navigate } from "../lib/router";
import { session, useSession } from "../lib/session";
import { useStore } from "../lib/store";
import { timeOfDay, useNow, weekdayTime } from "../lib/time";
import { venue } from "../lib/venue";
import { newestNotice, readNotice } from "../market/notices";
import { Badge, Button, Icon, toastError } from "../ui";
import { admits, SECTIONS } from "./sections";

export function Header({ current }: { current: string }) {
  const user = useSession();
  const { simulated, rehearsal, private_market_data } = venue();
  const entries = [...SECTIONS].filter(([, each]) => admits(each, user?.role, private_market_data));
  return (
    <header class="masthead">
      <Link to="/" class="brand">
        <svg viewBox="0 0 32 32" aria-hidden="true">
          <path d="M11 8v16M22 9l-7 7 7 7" />
        </svg>
        <span>Kaunter</span>
      </Link>
      <nav aria-label="Sections">
        {entries.map(
          ([name, { menu }]) =>
            menu && (
              <Link key={name} to={`/${name}`} current={name === current}>
                <Icon name={menu[1]} />
                {menu[0]}
                {name === "notices" && <Unread />}
              </Link>
            ),
        )}
      </nav>
      {simulated && (
        <Badge tone="warn">
          <span>
            Simulated<span class="roomy"> market · no real money</span>
          </span>
        </Badge>
      )}
      {rehearsal && !simulated && <Badge tone="warn">Rehearsal</Badge>}
      <Connection />
      <ThemeSwitch />
      {user ? (
        <>
          <Link to="/settings" class="button quiet" current={current === "settings"}>
            <Icon name="user" />
            <span class="who">{user.account}</span>
            <span class="unseen">settings</span>
          </Link>
          <Button small onClick={() => signOut().catch(toastError)}>
            Sign out
          </Button>
        </>
      ) : (
        <Link to="/sign-in" class="button primary small">
          Sign in
        </Link>
      )}
    </header>
  );
}

function Unread() {
  const unread = useStore(newestNotice) > Number(useStore(readNotice));
  return unread ? <span class="unread" role="img" aria-label="unread" /> : null;
}

async function signOut(): Promise<void> {
  await remove("/session");
  session.set(null);
  navigate("/");
}

const LINK_WORDS = { connecting: "Connecting", live: "Live", paused: "Paused", stale: "Stale" };

function Connection() {
  const state = useStore(link);
  const time = useNow();
  return (
    <span class="connection numeric">
      <span class={`link ${state}`}>{LINK_WORDS[state]}</span>
      <span class="roomy muted" title={`Market time, ${venue().schedule.timezone}`}>
        {weekdayTime(time)}
        {timeOfDay(time).slice(-3)}
      </span>
    </span>
  );
}

function ThemeSwitch() {
  const other = useStore(theme) === "dark" ? "light" : "dark";
  return (
    <Button kind="quiet" aria-label={`Use the ${other} theme`} onClick={() => theme.set(other)}>
      <Icon name={other === "light" ? "sun" : "moon"} />
    </Button>
  );
}
