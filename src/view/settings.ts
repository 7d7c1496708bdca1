/**
 * The settings that tell the runs of a sweep or of a replay apart, as tables and charts name them.
 */

import { byteSize, flagSize } from "../base/format.ts";

export type SettingValue = number | string;

export interface Setting {
  /** The head of its column. */
  head: string;
  /** Its name on an axis, and before its value in a legend. */
  title: string;
  /** A value in a column, as it is typed. */
  cell(value: SettingValue): string;
  /** A value in a chart. */
  label(value: SettingValue): string;
}

export function plainSetting(head: string, title: string = head): Setting {
  return { head, title, cell: String, label: String };
}

function sizeSetting(head: string, title: string): Setting {
  const label = (value: SettingValue): string => byteSize(Number(value));
  return { head, title, cell: (value) => flagSize(Number(value)), label };
}

/** By the names of their options, from the one that changes most slowly. */
export const SETTINGS = {
  pageSize: sizeSetting("page", "page size"),
  addressBits: plainSetting("bits", "address bits"),
  memory: sizeSetting("memory", "memory"),
  tlbEntries: plainSetting("entries", "TLB entries"),
  tlbWays: plainSetting("ways", "TLB ways"),
  tlbPolicy: plainSetting("policy", "TLB policy"),
  tlbSwitch: plainSetting("switch", "at a switch"),
  allocator: plainSetting("allocator"),
  frames: plainSetting("frames"),
  replace: plainSetting("replace", "replacement"),
};

/** A setting, and the value that it has in each run. */
export interface Column {
  setting: Setting;
  values: SettingValue[];
}

export function varies({ values }: Column): boolean {
  return values.some((value) => value !== values[0]);
}
