/* The least that a client can cost: it says hello, and answers each datagram with fixed bytes.
 * Usage: responder PORT */
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#define HEADER 4
#define GET 0x01
#define ACK 0x60
#define CONTENT 0x45

int main(int argc, char **argv)
{
    static const unsigned char hello[] = {0x40, 0x02, 0, 0, 0xb2, 'r', 'd'};
    static const unsigned char content[] = {0xc0, 0xff, 'A', 'c', 'm', 'e'};
    struct sockaddr_in server = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    unsigned char message[1500];
    ssize_t size;

    if (argc != 2)
        return 2;
    server.sin_port = htons((uint16_t)strtoul(argv[1], NULL, 10));
    if (connect(fd, (struct sockaddr *)&server, sizeof server) != 0 ||
        send(fd, hello, sizeof hello, 0) < 0)
        return 1;
    while ((size = recv(fd, message, sizeof message, 0)) >= HEADER) {
        size_t token = message[0] & 0x0f;

        if (message[1] != GET)
            continue;
        message[0] = (unsigned char)(ACK | token);
        message[1] = CONTENT;
        memcpy(message + HEADER + token, content, sizeof content);
        send(fd, message, HEADER + token + sizeof content, 0);
    }
    return size < 0;
}
