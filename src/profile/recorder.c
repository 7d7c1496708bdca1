/*
 * A Valgrind tool that records a program's accesses as lackey sees them, but in binary, and without
 * those that must hit.
 *
 * Each --filter=BITS,DATA_SETS,DATA_WAYS,CODE_SETS,CODE_WAYS is for one page size, and remembers the
 * pages that each set used last. In an LRU TLB with those sets or finer, and those ways or more,
 * such a page must hit. A hit changes only the order within its set, which matters only at the next
 * miss there. So nothing is recorded until a page is not remembered: then the pages of its set that
 * were used meanwhile go first, in the order of their last use. Their order comes out the same, and
 * the reader knows from the totals how many hits there really were. With one way, the same holds for
 * any policy. With no filter, every access is recorded.
 *
 * Apart from that it records each touch at which the kernel would take a page fault.
 *
 * Every process writes to the one pipe at --channel, in packets of 4096 bytes, which Linux does not
 * interleave. A packet has the totals so far, and one ends exactly at each --mark of data accesses.
 * Between the records stand events, as text: see `tell`. records.ts reads all this.
 */

#include "pub_tool_basics.h"
#include "pub_tool_aspacemgr.h"
#include "pub_tool_debuginfo.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"
#include "pub_tool_libcprint.h"
#include "pub_tool_libcproc.h"
#include "pub_tool_machine.h"
#include "pub_tool_mallocfree.h"
#include "pub_tool_stacktrace.h"
#include "pub_tool_threadstate.h"
#include "pub_tool_tooliface.h"
#include "pub_tool_vki.h"
#include "pub_tool_vkiscnums.h"
#include "pub_tool_xarray.h"
#include "pub_tool_clientstate.h"

/* The core's own. A safe descriptor is one that the program can neither close nor write to. */
extern Int VG_(safe_fd)(Int fd);
extern Int VG_(fcntl)(Int fd, Int command, Addr argument);

/*
 * The linker puts this in place of the core's reader of line numbers, which would unpack and sort
 * those of every library at each start. addr2line finds the few that are wanted.
 */
void __wrap_vgModuleLocal_read_debuginfo_dwarf3(void) {}

/*
 * Valgrind reserves 8 MiB for the brk heap. Beyond that malloc would turn to mmap, and lay its blocks
 * out in another way. There is room for about 1 GiB more, below the address of the tool itself.
 */
extern Bool __real_vgPlain_am_create_reservation(Addr, SizeT, ShrinkMode, SSizeT);

Bool __wrap_vgPlain_am_create_reservation(Addr start, SizeT size, ShrinkMode mode, SSizeT extra) {
  for (SizeT more = mode == SmLower ? 1 << 30 : 0; more >= 1 << 24; more /= 2)
    if (__real_vgPlain_am_create_reservation(start, size + more, mode, extra)) return True;
  return __real_vgPlain_am_create_reservation(start, size, mode, extra);
}

/* Valgrind follows `ulimit -s` only up to 16 MiB. It asks for that before it makes the stack. */
extern Int __real_vgPlain_getrlimit(Int resource, struct vki_rlimit *limit);
extern Word VG_(clo_main_stacksize);

Int __wrap_vgPlain_getrlimit(Int resource, struct vki_rlimit *limit) {
  const UWord most = (UWord)1 << (sizeof(Addr) == 8 ? 32 : 28);
  Int result = __real_vgPlain_getrlimit(resource, limit);
  if (resource == VKI_RLIMIT_STACK && result == 0 && limit->rlim_cur > 1 << 24)
    VG_(clo_main_stacksize) = limit->rlim_cur < most ? limit->rlim_cur : most;
  return result;
}

enum { READ, WRITE, FETCH, EVENT };
/* A slot of the kind EVENT starts a text, or else has one of these in place of its length. */
enum { FIRST_TOUCH = 0x3fff, FIRST_WRITE = 0x3ffe };
/* The slot of such a fault has one of these in place of a pc. */
enum { BY_READ, BY_WRITE, BY_KERNEL };
enum { SLOTS = 254, PACKETS = 32, CALLERS = 30, TEXT = 3000 };
enum { FILTERS = 32, SETS = 128, WAYS = 16, HINTS = 512, SECOND_PAGE = 1 << 8 };
enum { SET_PIPE_SIZE = 1031, MAP_AT_ONCE = 0x8000, MAP_FOR_STACK = 0x20000, FLUSH_MS = 20 };
enum { ADVICE_DONTNEED = 4, ADVICE_REMOVE = 9, ADVICE_HUGEPAGE = 14 };

/*
 * The top 16 bits of `access` are a kind, and below that the size. With filters a record is for one
 * page, and in place of the size has its filter's number, and whether it is an access's SECOND_PAGE.
 */
static struct packet {
  UInt pid, used;
  ULong accesses, writes, instructions;
  struct { ULong access, pc; } slots[SLOTS];
} packets[PACKETS], *packet = packets;

/* `hints` lead from the low bits of a page to the way that had it last. */
static struct filter {
  UWord bits, mask, ways;
  struct way { UWord page; ULong used_at; } *hints[HINTS], sets[SETS][WAYS];
  ULong told_at[SETS];
} filters[2][FILTERS];
static UInt filter_count, least_bits = 12, flushed_at, pid;
/* Where the pages of the last data access and the last fetch start. */
static UWord data_page, code_page;
/* `data_page` again if that has been written, and otherwise NO_PAGE. */
static UWord written_page;
#define NO_PAGE ((UWord)-1 << least_bits)
static ULong clock, accesses, writes, instructions, marks[2];
static const HChar *path;
static Int channel = -1;

static void flush(void) {
  Int bytes = (packet - packets) * sizeof *packet;
  for (Int done = 0; done < bytes && channel >= 0;) {
    Int wrote = VG_(write)(channel, (HChar *)packets + done, bytes - done);
    if (wrote <= 0) channel = -1;
    done += wrote;
  }
  packet = packets;
  packet->used = 0;
  flushed_at = VG_(read_millisecond_timer)();
}

/* `begun` instructions of this block are not in the total yet. */
static void end_packet(UWord begun) {
  packet->pid = pid;
  packet->accesses = accesses;
  packet->writes = writes;
  packet->instructions = instructions + begun;
  if (++packet == packets + PACKETS) flush();
  packet->used = 0;
}

static void send_all(void) {
  end_packet(0);
  flush();
}

static inline void record(Addr address, UWord what, Addr pc) {
  if (packet->used == SLOTS) end_packet(0);
  packet->slots[packet->used].access = address | (ULong)(what & 0xffff) << 48;
  packet->slots[packet->used++].pc = pc;
}

static void forget_pages(void) {
  for (UInt i = 0; i < 2 * filter_count; i++) {
    struct filter *f = &filters[i % 2][i / 2];
    for (UInt hint = 0; hint < HINTS; hint++) f->hints[hint] = f->sets[0];
    for (UInt set = 0; set <= f->mask; set++)
      for (UInt way = 0; way < f->ways; way++) f->sets[set][way] = (struct way){-1, 0};
  }
  data_page = written_page = code_page = NO_PAGE;
}

/* ---- Page faults ---- */

/* A read of new memory maps the kernel's page of zeros, so the first write faults again. */
enum { UNTOUCHED, ONLY_READ, WRITTEN };
/* One of those for each page of 4 KiB, in a table of two levels. */
enum { LEAF_BITS = 18, LEAF = 1 << LEAF_BITS, LEAVES = 1 << 12 };
static UChar *leaves_of_pages[LEAVES];

static inline UChar **leaf_for(UWord page) { return &leaves_of_pages[(page >> LEAF_BITS) % LEAVES]; }

static inline UChar *state_of(UWord page) {
  UChar **leaf = leaf_for(page);
  if (UNLIKELY(!*leaf)) *leaf = VG_(calloc)("pages", LEAF, 1);
  return *leaf + page % LEAF;
}

/* Returns the page's new state. */
static inline UChar touch(Addr address, UChar by) {
  UChar needed = by == BY_READ ? ONLY_READ : WRITTEN;
  UChar *state = state_of(address >> 12);
  if (LIKELY(*state >= needed)) return *state;
  record(address, EVENT << 14 | (*state == UNTOUCHED ? FIRST_TOUCH : FIRST_WRITE), by);
  *state = needed;
  return needed;
}

static void forget_touches(Addr start, SizeT size) {
  for (UWord page = start >> 12, end = (start + size + 4095) >> 12; page < end; page++)
    if (!*leaf_for(page)) page |= LEAF - 1;
    else if (*state_of(page) != UNTOUCHED) *state_of(page) = UNTOUCHED;
  data_page = written_page = NO_PAGE;
}

/* A system call such as read faults in the pages that it fills. */
static void on_kernel_write(CorePart part, ThreadId thread, Addr start, SizeT size) {
  for (Addr address = start; address < start + size; address = (address | 4095) + 1)
    touch(address, BY_KERNEL);
}

/* ---- The filters ---- */

/* For a page that its hint does not lead to, or that must be counted as a second one. */
static void look_up(struct filter *f, Addr address, UWord what, Addr pc) {
  UWord page = address >> f->bits;
  struct way *set = f->sets[page & f->mask];
  struct way *end = set + f->ways;
  /* The way that has the page, or else the least recently used. */
  struct way *place = set;
  ULong *told_at = &f->told_at[page & f->mask];
  Bool is_stirred = False;
  for (struct way *way = set; way < end; way++) {
    if (place->page != page && (way->page == page || way->used_at < place->used_at)) place = way;
    is_stirred |= way->used_at > *told_at;
  }
  if (place->page != page || what & SECOND_PAGE) {
    /* First come the pages that have hit since the set's last record, in the order of their use. */
    while (is_stirred) {
      struct way *next = NULL;
      for (struct way *way = set; way < end; way++)
        if (way->used_at > *told_at && (!next || way->used_at < next->used_at)) next = way;
      if (!next) break;
      record(next->page << f->bits, what & ~SECOND_PAGE, 0);
      *told_at = next->used_at;
    }
    record(address, what, pc);
    *told_at = clock + 1;
  }
  *place = (struct way){page, ++clock};
  f->hints[page % HINTS] = place;
}

static void note_slowly(Addr address, UWord what, Addr pc, struct filter *all) {
  if (filter_count == 0) record(address, what, pc);
  for (UInt i = 0; i < filter_count; i++) {
    UWord bits = all[i].bits;
    UWord last = (address + (what & 0x3fff) - 1) >> bits;
    look_up(&all[i], address, (what & 0xc000) | i, pc);
    for (UWord page = (address >> bits) + 1; page <= last; page++)
      look_up(&all[i], page << bits, (what & 0xc000) | i | SECOND_PAGE, pc);
  }
}

static inline void note(Addr address, UWord what, Addr pc, struct filter *all) {
  Bool straddles = (address ^ (address + (what & 0x3fff) - 1)) >> least_bits != 0;
  if (straddles || filter_count == 0) return note_slowly(address, what, pc, all);
  for (UInt i = 0; i < filter_count; i++) {
    UWord page = address >> all[i].bits;
    struct way *way = all[i].hints[page % HINTS];
    if (LIKELY(way->page == page)) way->used_at = ++clock;
    else look_up(&all[i], address, (what & 0xc000) | i, pc);
  }
}

static VG_REGPARM(3) void on_data(Addr address, UWord what, Addr pc) {
  Addr last = address + (what & 0x3fff) - 1;
  UChar by = what >> 14 & WRITE ? BY_WRITE : BY_READ;
  UChar state = touch(address, by);
  if (UNLIKELY((address ^ last) >> 12)) state = touch(last, by);
  note(address, what, pc, filters[0]);
  data_page = last >> least_bits << least_bits;
  written_page = state == WRITTEN ? data_page : NO_PAGE;
}

/* Above its 16 bits, `what` has the number of instructions that are not counted yet. */
static VG_REGPARM(3) void on_counted_data(Addr address, UWord what, Addr pc) {
  on_data(address, what, pc);
  writes += what >> 14 & WRITE;
  if (++accesses == marks[0] || accesses == marks[1]) {
    end_packet(what >> 16);
    flush();
  }
}

static VG_REGPARM(2) void on_fetch(Addr pc, UWord size) {
  note(pc, FETCH << 14 | size, pc, filters[1]);
  code_page = (pc + size - 1) >> least_bits << least_bits;
}

/* ---- What is added to each block of the program ---- */

static IRSB *out;
static Addr pc;
static IRType word;
/* What the block has done since it last added to the totals. */
static struct { UWord instructions, accesses, writes; } uncounted;
/* A read is held back, since with a write to the same place it is one access that modifies. */
static struct { IRExpr *address; Int size; } held;

static IRExpr *temporary(IRType type, IRExpr *value) {
  IRTemp name = newIRTemp(out->tyenv, type);
  addStmtToIRSB(out, IRStmt_WrTmp(name, value));
  return IRExpr_RdTmp(name);
}

static IRExpr *load(IRType type, void *from) {
  return temporary(type, IRExpr_Load(Iend_LE, type, mkIRExpr_HWord((HWord)from)));
}

static void call(Int count, void *helper, IRExpr **args, IRExpr *guard) {
  IRDirty *dirty = unsafeIRDirty_0_N(count, "record", VG_(fnptr_to_fnentry)(helper), args);
  if (guard) dirty->guard = guard;
  addStmtToIRSB(out, IRStmt_Dirty(dirty));
}

/* Whether some of `size` bytes lie outside the page that starts at `*page`. */
static IRExpr *leaves(UWord *page, IRExpr *address, UWord size) {
  Bool is_wide = word == Ity_I64;
  IRExpr *offset = IRExpr_Binop(is_wide ? Iop_Sub64 : Iop_Sub32, address, load(word, page));
  IRExpr *most = mkIRExpr_HWord((1UL << least_bits) - size);
  if (filter_count == 0 || size > 1UL << least_bits) return NULL;
  offset = temporary(word, offset);
  return temporary(Ity_I1, IRExpr_Binop(is_wide ? Iop_CmpLT64U : Iop_CmpLT32U, most, offset));
}

/* An access to the page of the one before changes nothing, so it needs no call unless to count. */
static void add_access(IRExpr *address, Int size, Int kind, IRExpr *guard) {
  IRExpr *what = mkIRExpr_HWord(uncounted.instructions << 16 | kind << 14 | size);
  IRExpr **args = mkIRExprVec_3(address, what, mkIRExpr_HWord(pc));
  if (guard || marks[0]) return call(3, on_counted_data, args, guard);
  call(3, on_data, args, leaves(kind == WRITE ? &written_page : &data_page, address, size));
  uncounted.accesses++;
  uncounted.writes += kind;
}

static void add_held(void) {
  if (held.address) add_access(held.address, held.size, READ, NULL);
  held.address = NULL;
}

static void add_read(IRExpr *address, Int size) {
  add_held();
  held.address = address;
  held.size = size;
}

static void add_write(IRExpr *address, Int size) {
  if (held.address && held.size == size && eqIRAtom(held.address, address)) held.address = NULL;
  add_held();
  add_access(address, size, WRITE, NULL);
}

/* `*page` is the one in which the block's last instruction ended. */
static void add_fetch(Int size, UWord *page) {
  UWord first = pc >> least_bits;
  UWord last = (pc + size - 1) >> least_bits;
  IRExpr *address = mkIRExpr_HWord(pc);
  IRExpr **args = mkIRExprVec_2(address, mkIRExpr_HWord(size));
  if (filter_count == 0 || first != *page || last != *page)
    call(2, on_fetch, args, leaves(&code_page, address, size));
  *page = last;
  uncounted.instructions++;
}

static void add_to(ULong *total, UWord *count) {
  if (*count == 0) return;
  IRExpr *sum = IRExpr_Binop(Iop_Add64, load(Ity_I64, total), IRExpr_Const(IRConst_U64(*count)));
  addStmtToIRSB(out, IRStmt_Store(Iend_LE, mkIRExpr_HWord((HWord)total), temporary(Ity_I64, sum)));
  *count = 0;
}

static void add_count(void) {
  add_held();
  add_to(&instructions, &uncounted.instructions);
  add_to(&accesses, &uncounted.accesses);
  add_to(&writes, &uncounted.writes);
}

static Int size_of(IRExpr *value) { return sizeofIRType(typeOfIRExpr(out->tyenv, value)); }

static void on_unknown_instruction(void);

/* Valgrind also ends a block in this way at x86's ud2, which is meant to be illegal. */
static Bool ends_in_unknown_instruction(const IRSB *block) {
  return block->jumpkind == Ijk_NoDecode && VG_(memcmp)((void *)pc, "\x0f\x0b", 2) != 0;
}

static IRSB *instrument(VgCallbackClosure *closure, IRSB *in, const VexGuestLayout *layout,
                        const VexGuestExtents *extents, const VexArchInfo *arch, IRType guest,
                        IRType host) {
  UWord page = -1;
  Int i = 0;
  out = deepCopyIRSBExceptStmts(in);
  word = guest;
  for (; i < in->stmts_used && in->stmts[i]->tag != Ist_IMark; i++) addStmtToIRSB(out, in->stmts[i]);
  for (; i < in->stmts_used; i++) {
    IRStmt *s = in->stmts[i];
    if (s->tag == Ist_IMark) {
      add_held();
      pc = s->Ist.IMark.addr;
      add_fetch(s->Ist.IMark.len ? s->Ist.IMark.len : 1, &page);
    } else if (s->tag == Ist_WrTmp && s->Ist.WrTmp.data->tag == Iex_Load) {
      add_read(s->Ist.WrTmp.data->Iex.Load.addr, sizeofIRType(s->Ist.WrTmp.data->Iex.Load.ty));
    } else if (s->tag == Ist_Store) {
      add_write(s->Ist.Store.addr, size_of(s->Ist.Store.data));
    } else if (s->tag == Ist_StoreG) {
      IRStoreG *store = s->Ist.StoreG.details;
      add_held();
      add_access(store->addr, size_of(store->data), WRITE, store->guard);
    } else if (s->tag == Ist_LoadG) {
      IRLoadG *guarded = s->Ist.LoadG.details;
      IRType wide, loaded;
      typeOfIRLoadGOp(guarded->cvt, &wide, &loaded);
      add_held();
      add_access(guarded->addr, sizeofIRType(loaded), READ, guarded->guard);
    } else if (s->tag == Ist_Dirty && s->Ist.Dirty.details->mFx != Ifx_None) {
      IRDirty *dirty = s->Ist.Dirty.details;
      if (dirty->mFx != Ifx_Write) add_read(dirty->mAddr, dirty->mSize);
      if (dirty->mFx != Ifx_Read) add_write(dirty->mAddr, dirty->mSize);
    } else if (s->tag == Ist_CAS) {
      IRCAS *swap = s->Ist.CAS.details;
      Int size = size_of(swap->dataLo) * (swap->dataHi ? 2 : 1);
      add_read(swap->addr, size);
      add_write(swap->addr, size);
    } else if (s->tag == Ist_LLSC && s->Ist.LLSC.storedata) {
      add_write(s->Ist.LLSC.addr, size_of(s->Ist.LLSC.storedata));
    } else if (s->tag == Ist_LLSC) {
      add_read(s->Ist.LLSC.addr, size_of(IRExpr_RdTmp(s->Ist.LLSC.result)));
      add_held();
    } else if (s->tag == Ist_Exit) add_count();
    addStmtToIRSB(out, s);
  }
  add_count();
  if (ends_in_unknown_instruction(in)) call(0, on_unknown_instruction, mkIRExprVec_0(), NULL);
  return out;
}

/* ---- Events ---- */

/* An event is a slot with its length, and then its text: a word, numbers, and last any name. */
static void tell(const HChar *format, ...) {
  HChar text[TEXT];
  va_list values;
  va_start(values, format);
  VG_(vsnprintf)(text, TEXT, format, values);
  va_end(values);
  UInt length = VG_(strlen)(text);
  UInt slots = 1 + (length + 15) / 16;
  if (packet->used + slots > SLOTS) end_packet(0);
  packet->slots[packet->used].access = (ULong)(EVENT << 14 | length) << 48;
  VG_(memcpy)(&packet->slots[packet->used + 1], text, length);
  packet->used += slots;
}

static void on_mapping(Addr start, SizeT size, const HChar *kind, ThreadId thread, ULong has_info) {
  const NSegment *segment = VG_(am_find_nsegment)(start);
  const HChar *file = segment && segment->kind == SkFileC ? VG_(am_get_filename)(segment) : NULL;
  Addr callers[CALLERS];
  HChar list[CALLERS * 20] = "0";
  HChar *end = list + 1;
  UInt depth = thread ? VG_(get_StackTrace)(thread, callers, CALLERS, NULL, NULL, 0) : 0;
  for (UInt i = 0; i < depth; i++) end += VG_(sprintf)(end, ",%lu", callers[i]);
  tell("map %lu %lu %s %s %s", start, size, file ? "file" : kind, list, file ? file : "");
  for (const DebugInfo *info = NULL; has_info && (info = VG_(next_DebugInfo)(info));) {
    const HChar *name = VG_(DebugInfo_get_filename)(info);
    Addr text = VG_(DebugInfo_get_text_avma)(info);
    if (text == 0 || !file || VG_(strcmp)(name, file) != 0) continue;
    tell("load %ld %lu %s", VG_(DebugInfo_get_text_bias)(info), text, name);
  }
}

static void on_startup(Addr start, SizeT size, Bool r, Bool w, Bool x, ULong info) {
  const NSegment *here = VG_(am_find_nsegment)(start);
  const NSegment *before = VG_(am_find_nsegment)(start - 1);
  if (here->kind == SkFileC || (before && before->kind == SkFileC))
    on_mapping(start, size, "static", 0, info);
}

/* The system call that is under way. */
static ThreadId caller;
static UWord map_protection, map_flags;

static const HChar *kind_of_mapping(Addr start) {
  const NSegment *before = VG_(am_find_nsegment)(start - 1);
  if (map_flags & MAP_FOR_STACK) return "stack";
  if (map_flags & VKI_MAP_SHARED) return "shared";
  if (map_flags & VKI_MAP_FIXED && before && before->kind == SkFileC) return "static";
  if (map_protection == VKI_PROT_NONE) return "reserved";
  return map_flags & MAP_AT_ONCE ? "populated" : "anonymous";
}

static void on_mmap(Addr start, SizeT size, Bool r, Bool w, Bool x, ULong info) {
  forget_touches(start, size);
  on_mapping(start, size, kind_of_mapping(start), caller, info);
  if (w && map_flags & MAP_AT_ONCE && map_flags & VKI_MAP_ANONYMOUS)
    on_kernel_write(Vg_CoreSysCall, caller, start, size);
}

/* The pages move with the mapping, and need no new faults. */
static void on_remap(Addr from, Addr to, SizeT size) {
  on_mmap(to, size, 1, 1, 0, 0);
  for (UWord i = 0; i < size >> 12; i++) *state_of((to >> 12) + i) = *state_of((from >> 12) + i);
}

static void on_munmap(Addr start, SizeT size) {
  forget_touches(start, size);
  tell("unmap %lu %lu", start, size);
}

/* The memory stays mapped, but the kernel takes the whole pages in it back. */
static void on_release(Addr start, SizeT size) {
  forget_touches(VG_PGROUNDUP(start), VG_PGROUNDUP(start + size) - VG_PGROUNDUP(start));
  tell("release %lu %lu", start, size);
}

static void on_brk(Addr start, SizeT size, ThreadId thread) { tell("heap %lu %lu", start, size); }

/* The program has met something that it would not meet natively, and Valgrind may end here. */
static void meet_limit(const HChar *limit, UWord amount) {
  tell("limit %s %lu", limit, amount);
  send_all();
}

static void on_unknown_instruction(void) { meet_limit("instruction", 0); }

/* The main thread's stack, once that thread has run. */
static Addr stack_start;
static SizeT stack_size;
static UInt threads;

static void on_thread_start(ThreadId thread) {
  if (thread != 1 || stack_size > 0) return;
  stack_size = VG_(thread_get_stack_size)(thread);
  stack_start = VG_(thread_get_stack_max)(thread) + 1 - stack_size;
  tell("map %lu %lu main 0 ", stack_start, stack_size);
}

static void on_thread_made(ThreadId parent, ThreadId child) {
  if (++threads == VG_N_THREADS - 1) meet_limit("threads", threads);
}

static void on_thread_end(ThreadId thread) { threads--; }

/* A 32-bit program has mmap2 for that. */
static Bool is_mmap(UInt number) {
#ifdef __NR_mmap2
  return number == __NR_mmap2;
#else
  return number == __NR_mmap;
#endif
}

/* What is not sent before an exec is lost. */
static void before_syscall(ThreadId thread, UInt number, UWord *args, UInt count) {
  caller = thread;
  map_protection = is_mmap(number) ? args[2] : VKI_PROT_READ;
  map_flags = is_mmap(number) ? args[3] : 0;
#ifdef __NR_shmat
  if (number == __NR_shmat) map_flags = VKI_MAP_SHARED;
#endif
  if (number == __NR_execve || number == __NR_execveat) send_all();
}

static void after_syscall(ThreadId thread, UInt number, UWord *args, UInt count, SysRes result) {
  if (sr_isError(result)) {
    if (is_mmap(number) && args[1] >= 1 << 30) meet_limit("mapping", args[1]);
  } else if (number == __NR_mremap) {
    tell("remap %lu %lu %lu", sr_Res(result), args[2], args[1]);
  } else if (number == __NR_brk) {
    if (sr_Res(result) < args[0]) meet_limit("heap", 0);
  } else if (number == __NR_madvise) {
    if (args[2] == ADVICE_HUGEPAGE) tell("advise %lu %lu", args[0], args[1]);
    if (args[2] == ADVICE_DONTNEED || args[2] == ADVICE_REMOVE) on_release(args[0], args[1]);
  }
}

/* Or a program that is killed would take a long stretch of its counts with it. */
static void on_time_slice(ThreadId thread, ULong blocks) {
  static UInt slices;
  if (++slices % 8 == 0 && VG_(read_millisecond_timer)() > flushed_at + FLUSH_MS) send_all();
}

static void before_fork(ThreadId thread) { send_all(); }

/* A child has TLBs of its own, which start empty. */
static void in_child(ThreadId thread) {
  UInt parent = pid;
  pid = VG_(getpid)();
  accesses = writes = instructions = 0;
  threads = 1;
  forget_pages();
  tell("fork %u", parent);
  send_all();
}

static Bool take_option(const HChar *option) {
  HChar *rest = VG_(strchr)(option, '=');
  if (VG_(strncmp)(option, "--channel=", 10) == 0) {
    path = rest + 1;
    return True;
  }
  if (VG_(strncmp)(option, "--mark=", 7) == 0) {
    marks[marks[0] == 0 ? 0 : 1] = VG_(strtoull10)(rest + 1, NULL);
    return True;
  }
  if (VG_(strncmp)(option, "--filter=", 9) != 0 || filter_count == FILTERS) return False;
  UWord bits = VG_(strtoull10)(rest + 1, &rest);
  for (Int is_code = 0; is_code < 2; is_code++) {
    struct filter *filter = &filters[is_code][filter_count];
    filter->bits = bits;
    filter->mask = (VG_(strtoull10)(rest + 1, &rest) - 1) % SETS;
    filter->ways = VG_(strtoull10)(rest + 1, &rest);
    if (filter->ways > WAYS) filter->ways = WAYS;
  }
  if (bits < least_bits) least_bits = bits;
  filter_count++;
  return True;
}

static void start(void) {
  HChar command[TEXT / 2];
  UInt length = VG_(snprintf)(command, sizeof command, "%s", VG_(args_the_exename));
  for (Word i = 0; i < VG_(sizeXA)(VG_(args_for_client)) && length < sizeof command - 1; i++) {
    const HChar *argument = *(HChar **)VG_(indexXA)(VG_(args_for_client), i);
    length += VG_(snprintf)(command + length, sizeof command - length, " %s", argument);
  }
  pid = VG_(getpid)();
  forget_pages();
  channel = path ? VG_(fd_open)(path, VKI_O_WRONLY, 0) : -1;
  if (channel >= 0) VG_(fcntl)(channel = VG_(safe_fd)(channel), SET_PIPE_SIZE, 1 << 20);
  tell("start %lu %s", VG_(strlen)(VG_(args_the_exename)), command);
  send_all();
}

static void finish(Int exit_code) {
  /* A stack pointer that is much further below is in a stack of the program's own making. */
  const Addr below = stack_start + 4096 - VG_(get_SP)(1);
  if (stack_size > 0 && below < (Addr)1 << (sizeof(Addr) == 8 ? 33 : 28))
    meet_limit("stack", stack_size);
  tell("end");
  send_all();
}

static void no_usage(void) {}

static void describe(void) {
  VG_(details_name)("recorder");
  VG_(details_description)("the accesses that matter to a TLB");
  VG_(details_copyright_author)("");
  VG_(details_bug_reports_to)("pagewalk");
  VG_(basic_tool_funcs)(start, instrument, finish);
  VG_(needs_command_line_options)(take_option, no_usage, no_usage);
  VG_(needs_syscall_wrapper)(before_syscall, after_syscall);
  VG_(track_new_mem_startup)(on_startup);
  VG_(track_new_mem_mmap)(on_mmap);
  VG_(track_copy_mem_remap)(on_remap);
  VG_(track_die_mem_munmap)(on_munmap);
  VG_(track_new_mem_brk)(on_brk);
  VG_(track_die_mem_brk)(on_release);
  VG_(track_post_mem_write)(on_kernel_write);
  VG_(track_pre_thread_first_insn)(on_thread_start);
  VG_(track_pre_thread_ll_create)(on_thread_made);
  VG_(track_pre_thread_ll_exit)(on_thread_end);
  VG_(track_start_client_code)(on_time_slice);
  VG_(atfork)(before_fork, NULL, in_child);
}

VG_DETERMINE_INTERFACE_VERSION(describe)
