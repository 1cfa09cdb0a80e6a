#ifndef STETHO_INVOKE_H
#define STETHO_INVOKE_H

/* Calls a kernel with MicroPython objects. Allocates only to raise ValueError. */
mp_obj_t invoke(int32_t (*call)(const argument *), size_t count, const mp_obj_t *objects);

#endif
