/* The byte work of the serial protocol. Everything is little-endian and may be unaligned. */
#ifndef STETHO_WIRE_H
#define STETHO_WIRE_H

#include <stdint.h>

/* Two bytes a sample; see code.h. A sample without a code is rounded toward zero. */
void wire_pack_sound(const int32_t *samples, int32_t count, uint8_t *out);
void wire_unpack_sound(const uint8_t *data, int32_t count, int32_t *samples);

void wire_pack_int16(const int16_t *values, int32_t count, uint8_t *out);

/* The CRC-32 of zlib. */
uint32_t wire_crc(const uint8_t *data, int32_t count);

/* Front to back, so the target may overlap the source from below. */
void wire_copy(const uint8_t *source, int32_t count, uint8_t *target);

#endif
