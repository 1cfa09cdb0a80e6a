/* Debian's lx106 compiler can emit the ESP32's windowed calls, but its assembler does not know them.
 * These macros assemble the six instructions concerned. Espressif's own compiler needs none of this. */
#ifndef __ASSEMBLER__
__asm__(
    /* Register names as numbers. */
    ".set _r_sp,1\n"
    ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n.set _r_a\\n,\\n\n.endr\n"
    ".macro entry r,n\n.byte 0x36,(((\\n>>3)&15)<<4)|_r_\\r,\\n>>7\n.endm\n"
    ".macro retw.n\n.byte 0x1d,0xf0\n.endm\n"
    ".macro retw\n.byte 0x90,0,0\n.endm\n"
    ".macro callx8 r\n.byte 0xe0,_r_\\r,0\n.endm\n"
    ".macro call8 f\nmovi a8,\\f\ncallx8 a8\n.endm\n"
    ".macro movsp t,s\n.byte _r_\\t<<4,0x10|_r_\\s,0\n.endm\n");
#endif
