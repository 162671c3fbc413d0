/* STM32F401RE. It has 512 KiB of flash; declaring the image's budget instead makes the linker
   enforce it. */
MEMORY
{
  FLASH : ORIGIN = 0x08000000, LENGTH = 128K
  RAM   : ORIGIN = 0x20000000, LENGTH = 96K
}

/* Personalising patches the image at a fixed offset, so the config block must never move. The
   digest of the source and the checksum follow it, and then all that is needed to start, to
   check the image and to report damage. */
SECTIONS
{
  .stamp ORIGIN(FLASH) + 0x200 :
  {
    KEEP(*(.stamp.config));
    KEEP(*(.stamp.source));
    . = ADDR(.stamp) + 0x140;
    KEEP(*(.stamp.sum));
    *(.Reset .text.DefaultPreInit);
    *(.stamp.code);
    *(.stamp.data);
    . = ALIGN(8);
  } > FLASH
} INSERT AFTER .vector_table;

_stext = ADDR(.stamp) + SIZEOF(.stamp);
