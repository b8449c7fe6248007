/* SPDX-License-Identifier: GPL-2.0-only */
/* Known answers from outside this project; each comment names the source of the rows below it. */
#ifndef MAX1785X_VECTORS_H
#define MAX1785X_VECTORS_H

#include "vector.h"

static const struct vector pec_vectors[] = {
	/* foxBMS 2 v1.11.0, unit tests */
	{ "pec", "0212B1B2", "C4" },
	{ "pec", "031200", "CB" },
	{ "pec", "025B1242FFD31377A131", "7E" },
	{ "pec", "036600", "43" },
	/* The MAX17841B data sheet's worked example, as public driver code gives it */
	{ "pec", "0312B1B2B1B200", "67" },
	/* phenixyf/pisemi_pb01_gui, run */
	{ "pec", "313233343536373839", "84" },
};

static const struct vector request_vectors[] = {
	/* The MAX17841B data sheet's worked example, as public driver code gives it */
	{ "queue_nopec", "570000", "03570000" },
	{ "queue_alive", "0212B1B200", "060212B1B2C400" },
	/* foxBMS 2 v1.11.0, its driver run */
	{ "queue", "02140001", "050214000110" },
	{ "queue", "02150040", "05021500409C" },
	{ "queue", "02030000", "050203000079" },
	{ "queue", "02020000", "050202000092" },
	{ "queue_n8", "030000", "1403000058" },
	{ "queue_n8", "038C00", "14038C00D3" },
	{ "queue_n8", "038D00", "14038D0013" },
	{ "queue", "0264FF7F", "050264FF7F24" },
	{ "queue", "02650C00", "0502650C0075" },
	{ "queue", "02160080", "05021600802F" },
	{ "queue", "02615300", "05026153000C" },
	{ "queue", "02620006", "05026200063E" },
	{ "queue", "02220857", "05022208571D" },
	{ "queue", "0220F0A8", "050220F0A8B8" },
	{ "queue", "02700500", "05027005006A" },
	{ "queue", "027C0000", "05027C000000" },
	{ "queue", "02630014", "0502630014E6" },
	{ "queue", "021AFF3F", "05021AFF3FEF" },
	{ "queue", "023E9819", "05023E981935" },
	{ "queue", "028900E0", "05028900E0D9" },
	{ "queue", "02840100", "050284010082" },
	{ "queue", "02848000", "05028480005D" },
	{ "queue", "028B9840", "05028B984014" },
	{ "queue", "028B9A40", "05028B9A40F1" },
	{ "queue_n8", "038A00", "14038A0099" },
	{ "queue_n8", "030200", "14030200BD" },
	{ "queue_n8", "030500", "1403050037" },
	{ "queue", "02660910", "05026609100D" },
	{ "queue", "02668100", "050266810066" },
	{ "queue_n8", "036600", "1403660043" },
	{ "queue_n8", "034700", "140347006F" },
	{ "queue_n8", "035400", "140354003C" },
	{ "queue_n8", "035500", "14035500FC" },
	{ "queue_n8", "035B00", "14035B008D" },
	{ "queue_n8", "030700", "14030700D2" },
	{ "queue", "02800000", "050280000041" },
	{ "queue", "02800E18", "0502800E18EA" },
	{ "queue", "046F5500", "05046F550093" },
	{ "queue", "3C6F5500", "053C6F5500A0" },
	{ "queue", "1C6FAA00", "051C6FAA00F3" },
	{ "queue_n8", "038100", "1403810087" },
	{ "queue", "026CFFFF", "05026CFFFF90" },
	{ "queue_n8", "030F00", "14030F00E9" },
	{ "queue_n28", "034700", "3C0347006F" },
	/* phenixyf/pisemi_pb01_gui, run */
	{ "queue_alive", "7600470000", "22760047003200" },
	{ "queue_alive", "B603470010", "32B60347007C10" },
	{ "queue_alive", "DE1F4600FE", "3CDE1F46003AFE" },
	{ "queue_alive", "FD000001", "07FD0000AA01" },
	{ "queue_alive", "158C0000", "07158C006F00" },
	{ "queue_alive", "FC6F559500", "06FC6F55958D00" },
	{ "queue_alive", "0214000300", "06021400036C00" },
	{ "queue_nopec", "080000", "03080000" },
	{ "queue_nopec", "090000", "03090000" },
	{ "queue_alive_n1", "03470000", "070347006F00" },
	{ "queue_alive_n28", "03660055", "3D0366004355" },
};

static const struct vector reply_vectors[] = {
	/* The MAX17841B data sheet's worked example, as public driver code gives it */
	{ "reply_n2", "03570000", "570002" },
	{ "reply_n2_alive", "060212B1B2C400", "0212B1B2C402" },
	{ "reply_n2_alive", "09031200CB00", "0312B1B2B1B2006702" },
};

static const struct vector readall_vectors[] = {
	/* foxBMS 2 v1.11.0, its driver run */
	{ "readall_cell_mv", "034790BCF8B9E8BA00D5", "3651,3632,3683" },
	{ "readall_cell_mv", "035400000080FCFF18C02043", "3752,5000,2500,0" },
	/* foxBMS 2 v1.11.0, unit tests */
	{ "readall_words", "02030405060708090A0B0C0D0E0F101112131415161718191A1B",
	  "dev0=1B1A,dev1=1918,dev12=0302" },
};

static const struct vector scale_vectors[] = {
	/* foxBMS 2 v1.11.0, unit tests */
	{ "version", "8531", "model=853,rev=1" },
	/* A real MAX17852, in a picture of analogdevicesinc/MAXREFDES1277 */
	{ "cell_mv", "BC90", "3683" },
	{ "cell_mv", "B9F8", "3632" },
	{ "cell_mv", "BAE8", "3651" },
	{ "cell_mv", "B8DC", "3611" },
	{ "cell_mv", "BC60", "3679" },
	{ "cell_mv", "BD40", "3696" },
	{ "cell_mv", "B998", "3625" },
	{ "cell_mv", "BC98", "3683" },
	{ "cell_mv", "BCE4", "3689" },
	{ "cell_mv", "BAA0", "3645" },
	{ "cell_mv", "C044", "3755" },
	{ "cell_mv", "BCC8", "3687" },
	{ "cell_mv", "BF78", "3740" },
	{ "cell_mv", "C018", "3752" },
	{ "block_mv", "CAE4", "51515" },
	/* foxBMS 2 v1.11.0, unit tests */
	{ "cell_mv", "0000", "0" },
	{ "cell_mv", "8000", "2500" },
	{ "cell_mv", "FFFC", "5000" },
	{ "cell_mv", "D704", "4200" },
	{ "cell_mv", "1998", "500" },
};

#endif
