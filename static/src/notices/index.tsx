import { useEffect, useState } from "preact/hooks";
import { words } from "../lib/format";
import { withQuery } from "../lib/http";
import { useLoad, usePages } from "../lib/load";
import { Link } from "../lib/router";
import { useSession } from "../lib/session";
import { useStore } from "../lib/store";
import { milliseconds, useNow, weekdayTime } from "../lib/time";
import { type Notice, newestNotice, readNotice } from "../market/notices";
import { Badge, Banner, Page, Panel, Posts, Segmented } from "../ui";

export interface Noticeboard {
  support_contact: string;
  downtimes: { planned: boolean; start: string; end: string; text: string }[];
}

export function Downtimes() {
  const board = useLoad<Noticeboard>("/noticeboard", useStore(newestNotice)).data;
  const time = useNow();
  return board?.downtimes
    .filter(({ end }) => milliseconds(end) > time)
    .map(({ planned, start, end, text }) => (
      <Banner key={start}>
        {planned ? "Maintenance" : "Outage"} from {weekdayTime(start)} to {weekdayTime(end)}: {text}
      </Banner>
    ));
}

export function Notices() {
  const [to, setTo] = useState("all");
  const newest = useStore(newestNotice);
  useEffect(() => readNotice.set(String(newest)), [newest]);
  const audience = useSession() && (
    <Segmented
      label="Sent to"
      choices={[
        ["all", "All"],
        ["everyone", "To everyone"],
        ["me", "To you"],
      ]}
      value={to}
      onValue={setTo}
    />
  );
  return (
    <Page title="Notices" actions={audience}>
      <Panel title="Newest first" flush>
        <NoticeList to={to} />
      </Panel>
    </Page>
  );
}

export function NoticeList(filter: { to: string; counter?: string }) {
  const path = withQuery("/notices", { to: filter.to, counter: filter.counter, wording: "plain" });
  return (
    <Posts
      of={usePages<Notice & { personal: boolean }>(path, useStore(newestNotice))}
      post={({ notice_id, time, subject, text, kind, counter, personal }) => ({
        id: notice_id,
        time,
        title: subject,
        text,
        badges: (
          <>
            <Badge>{words(kind)}</Badge>
            {personal && <Badge tone="accent">To you</Badge>}
            {counter && !filter.counter && <Link to={`/markets/${counter}`}>{counter}</Link>}
          </>
        ),
      })}
      empty="There are no notices."
    />
  );
}
