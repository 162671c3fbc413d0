/* STM32F401RE. It has 512 KiB of flash; declaring the image's budget instead makes the linker
   enforce it. */
MEMORY
{
  FLASH : ORIGIN = 0x08000000, LENGTH = 128K
  RAM   : ORIGIN = 0x20000000, LENGTH = 96K
}

/* Personalising patches the image at a fixed offset, so the config block must never move. */
SECTIONS
{
  .stamp ORIGIN(FLASH) + 0x200 :
  {
    KEEP(*(.stamp.config));
    KEEP(*(.stamp.source));
  } > FLASH
} INSERT AFTER .vector_table;

_stext = ORIGIN(FLASH) + 0x380;
