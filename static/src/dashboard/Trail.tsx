import { words } from "../lib/format";
import { Empty, When } from "../ui";
import type { Activity } from "./types";

export const DEEDS: Record<string, string> = {
  open_case: "Case opened",
  add_case_alert: "Alert added",
  attach_to_case: "Attached",
  detach_from_case: "Detached",
  assign_case: "Case handed over",
  add_case_note: "Note",
  close_case: "Case closed",
  dismiss_alerts: "Dismissed",
  reopen_alerts: "Reopened",
  assign_alerts: "Assigned",
  adopt_thresholds: "Thresholds adopted",
  hold_account: "Hold placed on",
  lift_hold: "Hold lifted from",
  link_accounts: "Linked",
  unlink_account: "Unlinked",
  exempt_from_holds: "Exemption of",
  suspend_account: "Suspended",
  reinstate_account: "Reinstated",
  ban_account: "Banned",
  halt_counter: "Trading suspended in",
  resume_counter: "Trading resumed in",
  publish_notice: "Notice about",
  request_information: "Question to",
  clear_order: "Cleared an order of",
  decline_order: "Declined an order of",
  seal_evidence: "Evidence exported",
};

export const deed = (action: string) => DEEDS[action] ?? words(action);

/** An audit trail, in the order given. */
export function Trail({ of, label = "Audit trail" }: { of: Activity[]; label?: string }) {
  if (!of.length) return <Empty>No step has been taken.</Empty>;
  return (
    <ol class="trail" aria-label={label}>
      {of.map(({ time, actor, action, text, account, counter }, index) => (
        <li key={index}>
          <strong>{deed(action)}</strong> {account ?? counter}
          <p class="prose">{text}</p>
          <small class="muted">
            {actor || "Automatic"}, <When time={time} />
          </small>
        </li>
      ))}
    </ol>
  );
}
