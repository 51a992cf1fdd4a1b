import { count, words } from "../lib/format";
import { dateTime } from "../lib/time";
import type { Notice } from "../market/notices";
import { Banner, type Fact, Facts, LoadedTable, Panel, When } from "../ui";
import { Act, Buttons } from "./actions";
import { EditBankDetails, EditTerms, type Progress } from "./FirstSteps";
import { useLive, useLivePages } from "./live";
import { counterColumn, Words } from "./Queue";

interface Noticeboard {
  support_contact: string;
  downtimes: { planned: boolean; start: string; end: string; text: string }[];
}

interface Outbox {
  configured: boolean;
  waiting: number;
  problem: string;
  failures: { notice_id: number; account: string; failure: string }[];
}

const SHOWN_FAILURES = 5;

export function Notices() {
  const outbox = useLive<Outbox>("/office/outbox").data;
  const board = useLive<Noticeboard>("/noticeboard").data;
  const published = useLive<Progress>("/office/first-steps").data;
  const notices = useLivePages<Notice>("/notices?to=everyone&wording=plain");
  return (
    <>
      <div class="columns">
        <Panel title="Calendar and downtime">
          {board?.downtimes.map(({ planned, start, end, text }) => (
            <Banner key={start} tone="warn">
              {planned ? "Maintenance" : "Outage"} from {dateTime(start)} to {dateTime(end)}: {text}
            </Banner>
          ))}
          {board && !board.downtimes.length && <p class="muted">No downtime is announced.</p>}
          <Buttons>
            <Act action="set_holiday" label="Holiday" />
            <Act action="announce_trading_hours" label="New trading hours" />
            <Act action="announce_maintenance" label="Maintenance" />
            <Act action="announce_outage" label="Outage" />
          </Buttons>
        </Panel>
        <Panel title="Contact, terms and e-mail">
          {outbox?.problem && <Banner tone="warn">{outbox.problem}</Banner>}
          <Facts
            items={[
              ["Support", board?.support_contact || "Not set"],
              outbox && [
                "E-mail",
                outbox.configured
                  ? `${count(outbox.waiting)} waiting to go`
                  : "No mail server is set",
              ],
              ...(outbox?.failures ?? [])
                .slice(0, SHOWN_FAILURES)
                .map(
                  ({ notice_id, account, failure }): Fact => [
                    `Notice ${notice_id} to ${account}`,
                    failure,
                  ],
                ),
            ]}
          />
          <Buttons>
            {published && <EditBankDetails of={published} />}
            {published && <EditTerms of={published} />}
          </Buttons>
        </Panel>
      </div>
      <Panel title="To everyone" flush actions={<Act action="publish_notice" kind="primary" />}>
        <LoadedTable
          of={notices}
          label="Notices"
          rowKey={(notice) => notice.notice_id}
          empty="Nothing has been published."
          columns={[
            { head: "Time", cell: (notice) => <When time={notice.time} /> },
            { head: "Kind", cell: (notice) => words(notice.kind) },
            counterColumn,
            {
              head: "Notice",
              long: true,
              cell: (notice) => <Words heading={notice.subject} text={notice.text} />,
            },
          ]}
        />
      </Panel>
    </>
  );
}
