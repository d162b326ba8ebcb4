/* A Pleat ROM, written by `pleat emit rom`. Compile or include this file once;
   other files need only the two extern declarations. */
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

extern const unsigned char pleat_rom[];
extern const size_t pleat_rom_size;

#if defined(__GNUC__) || defined(__CC_ARM)
__attribute__((aligned(4)))
#elif defined(__IAR_SYSTEMS_ICC__)
#pragma data_alignment = 4
#elif defined(_MSC_VER)
__declspec(align(4))
#elif defined(__cplusplus) && __cplusplus >= 201103L
alignas(4)
#elif defined(__STDC_VERSION__) && __STDC_VERSION__ >= 201112L
_Alignas(4)
#endif
const unsigned char pleat_rom[] = {
	0x00,
};

const size_t pleat_rom_size = sizeof pleat_rom;

#ifdef __cplusplus
}
#endif
