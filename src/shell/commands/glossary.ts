/** The basic terms, for `help`. The manual's glossary has the same sentences. */

export const GLOSSARY: Record<string, string> = {
  "virtual address":
    "An address as a program uses it, which must be translated before it reaches memory.",
  "physical address": "The place of a byte in the RAM.",
  "MMU":
    "The memory management unit, the part of a processor that translates virtual addresses into physical ones.",
  "page": "A piece of virtual memory of a fixed size, 4,096 bytes by default.",
  "frame": "A piece of physical memory that can hold one page.",
  "offset":
    "The low bits of an address, which say where in its page a byte is, and which translation leaves alone.",
  "page table": "The record, kept in the RAM, of which frame holds each page.",
  "entry":
    "One element of a page table, with the address of a frame or of the next table, and some flags.",
  "level": "One step of a page table that is a tree of tables, in which unused parts take no room.",
  "page walk": "The reading of one entry at each level, from the root table down to the frame.",
  "TLB":
    "The translation lookaside buffer, a small cache of recent translations that saves most page walks.",
  "lookup": "One search of the TLB, which is either a hit or a miss.",
  "TLB hit": "A lookup that finds its page in the TLB, so that no page walk is needed.",
  "TLB miss":
    "A lookup that does not find its page in the TLB, so that the page table must be walked.",
  "compulsory miss": "The first miss of a page, which no TLB could avoid however large it was.",
  "capacity miss": "A miss that happens because more pages are in use than the TLB has entries.",
  "conflict miss":
    "A miss that happens because too many pages need the same set, though the TLB as a whole is large enough.",
  "set":
    "The slots of a TLB in which a page may go, chosen by its page number modulo the number of sets.",
  "way": "One of the slots of a set.",
  "direct-mapped": "A TLB with one way, in which each page has only one slot that it can go in.",
  "tag":
    "The rest of a page number once the set is taken off, which tells the pages of a set apart.",
  "reach": "The memory that a TLB covers at once, which is its entries times the page size.",
  "page fault":
    "What happens when an access finds no usable entry: the kernel must then supply the page, or refuse the access.",
  "demand paging": "Giving a page its frame only when it is first touched.",
  "swap": "The disk space that holds the pages which have lost their frames.",
  "eviction": "Taking a page out of its frame, or out of the TLB, to make room for another.",
  "dirty":
    "A page that was written since it was loaded, and so must be saved to swap before it loses its frame.",
  "accessed bit": "A flag in an entry that the hardware sets whenever the page is used.",
  "working set": "The pages that a program has used lately.",
  "thrashing": "Faulting at nearly every page, because the pages in use outnumber the frames.",
  "copy-on-write": "Sharing frames after a fork, and copying one only when a process writes to it.",
  "huge page":
    "A large page, of 2 MiB or more on real processors, with which one TLB entry covers far more memory.",
  "internal fragmentation":
    "Memory that is wasted because an allocation is rounded up, as to whole pages.",
  "race":
    "A bug in which the result depends on how the steps of several threads happen to interleave.",
  "page number":
    "A virtual address divided by the page size, which courses also call the VPN, for virtual page number.",
  "frame number":
    "A physical address divided by the page size, which courses call the PFN, for page frame number, or the PPN, for physical page number.",
  "mapped": "Said of a page that has a frame.",
  "root": "The first table of every page walk, which x86 courses call the page directory.",
  "present bit":
    "A flag in an entry that says that the hardware may follow it, and that many books call the valid bit.",
  "translation": "Finding the physical address that a virtual address stands for.",
  "slot": "The place for one entry in a TLB, or for one page in swap.",
  "LRU": "Least recently used, the policy that evicts what has gone unused for longest.",
  "clock":
    "A policy that goes round the frames, clears each accessed bit that is set, and evicts the first page whose bit is clear.",
  "victim": "The page that is chosen to lose its frame.",
  "swap-out": "Writing a page to swap.",
  "swap-in": "Reading a page back from swap.",
  "kernel":
    "The core of the operating system, which keeps the page tables and handles page faults.",
  "ASID":
    "The address space identifier, with which a tagged TLB tells the entries of different processes apart.",
  "shared page":
    "A page whose frame may have other addresses too, and which stays shared and writable at a fork.",
  "pinned": "Said of a page that gets its frame at once and is never evicted.",
  "thread": "One of several flows of execution that run at the same time and share one memory.",
  "atomic": "Said of a step that no other thread can come between.",
  "shootdown": "Dropping an entry from another thread's TLB, because its page has changed.",
};

const OTHER_NAMES: Record<string, string> = {
  "hit": "TLB hit",
  "virtual": "virtual address",
  "physical": "physical address",
  "vpn": "page number",
  "pfn": "frame number",
  "ppn": "frame number",
  "page directory": "root",
  "present": "present bit",
  "valid bit": "present bit",
  "evict": "eviction",
  "large page": "huge page",
  "large": "huge page",
  "superpage": "huge page",
  "shared": "shared page",
  "tlb shootdown": "shootdown",
  "miss": "TLB miss",
  "compulsory": "compulsory miss",
  "capacity": "capacity miss",
  "conflict": "conflict miss",
  "fault": "page fault",
  "pte": "entry",
  "page table entry": "entry",
  "paging": "demand paging",
  "cow": "copy-on-write",
  "accessed": "accessed bit",
  "dirty bit": "dirty",
  "fragmentation": "internal fragmentation",
};

/** The term that some words mean, in the singular or the plural. */
export function termFor(words: string): { name: string; meaning: string } | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, " ");
  for (
    const asked of [plain(words), plain(words).replace(/e?s$/, ""), plain(words).replace(/s$/, "")]
  ) {
    const name = Object.keys(GLOSSARY).find((term) => plain(term) === asked) ??
      (Object.hasOwn(OTHER_NAMES, asked) ? OTHER_NAMES[asked] : undefined);
    if (name !== undefined) return { name, meaning: GLOSSARY[name] };
  }
}
