# A kernel with one bug, chosen by `--defsym BUG=n`. It is linked at 0x80000000.
#   1  its code is not mapped once satp is written, and stvec is 0
#   2  a page is mapped beyond the RAM
#   3  user code writes to pages 1 to 5 in turn, of which 4 is read-only and 5 is not mapped. The
#      handler skips the write. After the second fault it changes to a table without user pages.
#   4  PMP covers the code, but not the root table
#   5  a leaf holds an address without `>> 12 << 10`
.option norvc
.equ ROOT, 0x80100000
.equ OTHER_ROOT, 0x80103000
.equ SV39, 8 << 60

.macro store value, address
  li t0, \address
  li t1, \value
  sd t1, (t0)
.endm

.globl _start
_start:
.if BUG == 4
  li t0, 0x200001ff
.else
  li t0, -1
.endif
  csrw pmpaddr0, t0
  li t0, 0x1f
  csrw pmpcfg0, t0
  li t0, 0xffff
  csrw medeleg, t0
  li t0, 1 << 11
  csrw mstatus, t0
  la t0, supervisor
  csrw mepc, t0
.if BUG != 1
  store 0x200000cf, ROOT + 2 * 8
  store 0x200000cf, OTHER_ROOT + 2 * 8
  la t0, trap
  csrw stvec, t0
.endif
  store 0x200000cf, ROOT + 511 * 8
.if BUG == 5
  store 0x20040401, ROOT
  store 0x20040801, ROOT + 0x1000
  store 0x802000c7, ROOT + 0x2008
.else
  store 0x500000c7, ROOT + 8
.endif
.if BUG == 3
  store 0x20040401, ROOT
  store 0x20040801, ROOT + 0x1000
  store 0x2000045b, ROOT + 0x2000
  store 0x200800d7, ROOT + 0x2008
  store 0x200800d7, ROOT + 0x2010
  store 0x200800d7, ROOT + 0x2018
  store 0x200800d3, ROOT + 0x2020
.endif
  mret

supervisor:
  li t0, SV39 + (ROOT >> 12)
  csrw satp, t0
  sfence.vma
.if BUG == 3
  csrw sepc, zero
  sret
.elseif BUG == 5
  li t0, 0x1008
.else
  li t0, 0x40000008
.endif
  sd t0, (t0)
  nop

trap:
.if BUG == 3
  csrr t1, sepc
  addi t1, t1, 4
  csrr t2, stval
  li t3, 0x5000
  beq t2, t3, 1f
  csrw sepc, t1
  sret
1:
  li t0, SV39 + (OTHER_ROOT >> 12)
  csrw satp, t0
.endif
halt:
  wfi
  j halt

# User code, at the virtual address 0. Its write is at 0xc.
.org 0x1000
  li t0, 0
  li t4, 0x1000
1:
  add t0, t0, t4
  sd t0, (t0)
  j 1b
